#include "equipot/borehole/induction/coil_window.h"

#include <algorithm>
#include <map>
#include <utility>

#include "equipot/base/gauss.h"
#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/borehole/induction/coil_modes.h"
#include "equipot/fem/assembly.h"
#include "equipot/mesh/forest.h"
#include "equipot/mesh/quadrature.h"

namespace equipot {
namespace {

/// Where the coils pass, a layer is at most these parts of the shortest spacing and of the least skin depth
/// of the beds. The field in air of a point source is rough for about two layers.
constexpr double coil_layer_in_spacings = 0.25;
constexpr double coil_layer_in_skin_depths = 1.5;
/// A layer ends at a bed's top if that leaves it at least this part of its thickness.
constexpr double least_layer_share = 0.2;
constexpr int held_boundary = 1;
/// The fields are shown within this many lengths of the tool.
constexpr double shown_tool_lengths = 1.5;

/// Appends cuts from the last one to `end`, which may lie either way.
void add_coil_layers(const std::vector<Bed>& beds, const std::function<double(double)>& thickness, double end,
                     std::vector<double>& cuts) {
  const double sense = end > cuts.back() ? 1 : -1;
  while (sense * (end - cuts.back()) > 0) {
    const double step = thickness(cuts.back());
    double next = cuts.back() + sense * step;
    const std::size_t bed = bed_at(beds, next) + (sense > 0 ? 0 : 1);
    if (bed > 0 && bed < beds.size() && sense * (beds[bed].top - cuts.back()) > least_layer_share * step) {
      next = beds[bed].top;
    }
    cuts.push_back(next);
  }
}

CoarseMesh coil_mesh(const CoilGrid& grid, bool has_metal) {
  CoarseMesh mesh{2, {}, {}, true};
  const int rings = grid.radial->cells();
  for (int code = 0; code < grid.cells(); ++code) {
    CoarseMesh::Cell& cell = mesh.cells.emplace_back();
    const int first = code + code / rings;
    cell.vertices = {first, first + 1, first + rings + 1, first + rings + 2};
    cell.material = code;
    cell.boundary_ids = {has_metal ? held_boundary : -1, held_boundary, held_boundary, held_boundary};
  }
  mesh.map = [grid, rings](int code, const DualVec3& xi) {
    const double inner = grid.radial->nodes()[code % rings];
    const double outer = grid.radial->nodes()[code % rings + 1];
    const Dual radius = inner == 0 ? outer * xi[0] : inner * exp(std::log(outer / inner) * xi[0]);
    return DualVec3(radius, -2 * pi * radius * xi[2],
                    blend(grid.cuts[code / rings], grid.cuts[code / rings + 1], xi[1]));
  };
  return mesh;
}

PetscKrylov factorised(MPI_Comm comm, Mat matrix) {
  PetscKrylov solver;
  PC factors = nullptr;
  check(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  check(KSPCreate(comm, solver.out()));
  check(KSPSetOperators(solver, matrix, matrix));
  check(KSPSetType(solver, KSPPREONLY));
  check(KSPSetErrorIfNotConverged(solver, PETSC_TRUE));
  check(KSPGetPC(solver, &factors));
  check(PCSetType(factors, PCCHOLESKY));
  const ScopedDefault ordering = factorise_with_mumps(factors, true);
  check(KSPSetUp(solver));
  return solver;
}

}  // namespace

CoilGrid::CoilGrid(const Borehole& borehole, const Induction& tool, double omega_mu, const Interval& depths,
                   const Discretisation& step)
    : radial(coil_space(borehole, tool, omega_mu, step)) {
  const Interval fine{depths.from + tool.span().from, depths.to + tool.span().to};
  double layer = coil_layer_in_spacings * tool.shortest_spacing();
  for (std::size_t k = bed_at(borehole.beds, fine.from); k <= bed_at(borehole.beds, fine.to); ++k) {
    // The floor keeps a bed like metal from asking for countless layers; the estimate still sees it.
    const double skin = coil_layer_in_skin_depths * std::sqrt(2 * borehole.beds[k].rt / omega_mu);
    layer = std::min(layer, std::max(skin, tool.shortest_spacing() / 50));
  }
  const auto thickness = [&](double depth) {
    const double distance = fine.distance(depth);
    return std::ldexp(layer + distance * (1 + std::log1p(distance / tool.span().length())), -step.refinement);
  };
  cuts = {fine.from};
  add_coil_layers(borehole.beds, thickness, fine.from - radial->nodes().back(), cuts);
  std::reverse(cuts.begin(), cuts.end());
  add_coil_layers(borehole.beds, thickness, fine.to + radial->nodes().back(), cuts);
}

class CoilWindow::System {
 public:
  System(MPI_Comm comm, const Borehole& borehole, const Induction& tool, double omega_mu, CoilGrid grid)
      : comm_(comm),
        borehole_(borehole),
        tool_(tool),
        omega_mu_(omega_mu),
        grid_(std::move(grid)),
        radial_(*grid_.radial),
        points_(radial_.degree() + 1),
        mesh_(make_forest(comm, coil_mesh(grid_, tool.has_metal_mandrel), {})),
        space_(*mesh_, radial_.degree(), {held_boundary}),
        owned_(space_.owned()) {
    assemble();
    const StageTimer timer("factorisation");
    // The real form [K -M; -M -K] is symmetric. Each rank has its real parts, and then its imaginary ones.
    PetscMatrix negative_stiffness;
    check(MatDuplicate(stiffness_, MAT_COPY_VALUES, negative_stiffness.out()));
    check(MatScale(negative_stiffness, -1));
    check(MatScale(reaction_, -1));
    const std::array<Mat, 4> blocks{stiffness_, reaction_, reaction_, negative_stiffness};
    PetscMatrix nest;
    check(MatCreateNest(comm, 2, nullptr, 2, nullptr, blocks.data(), nest.out()));
    check(MatConvert(nest, MATAIJ, MAT_INITIAL_MATRIX, coupled_.out()));
    check(MatScale(reaction_, -1));
    air_solver_ = factorised(comm, stiffness_);
    solver_ = factorised(comm, coupled_);
  }

  /// At the owned nodes: the field in air, and then the real and the imaginary part of the secondary field.
  std::vector<double> solve(const std::vector<LoggingCoil>& transmitters, double depth) const {
    const StageTimer timer("solve");
    std::vector<double> load(owned_, 0.0);
    for (const LoggingCoil& coil : transmitters) {
      const Block<double> values = values_at(coil, depth);
      for (std::size_t k = 0; k < owned_; ++k) {
        load[k] += coil.turns / pi * values.data()[k];
      }
    }
    std::vector<double> fields(3 * owned_ + 1);
    std::vector<double> induced(2 * owned_ + 1, 0.0);
    const PetscVector air = wrap_vector(comm_, owned_, fields.data());
    check(KSPSolve(air_solver_, wrap_vector(comm_, owned_, load.data()), air));
    check(MatMult(reaction_, air, wrap_vector(comm_, owned_, &induced[owned_])));
    check(KSPSolve(solver_, wrap_vector(comm_, 2 * owned_, induced.data()),
                   wrap_vector(comm_, 2 * owned_, &fields[owned_])));
    return fields;
  }

  Complex read(const std::vector<double>& fields, const LoggingCoil& receiver, double depth) const {
    const Block<double> values = values_at(receiver, depth);
    std::vector<double> parts(2, 0.0);
    for (std::size_t k = 0; k < owned_; ++k) {
      parts[0] += 2 * values.data()[k] * fields[owned_ + k];
      parts[1] += 2 * values.data()[k] * fields[2 * owned_ + k];
    }
    sum_in_place(comm_, parts);
    return {parts[0], parts[1]};
  }

  FieldSamples sample(const std::vector<LoggingCoil>& transmitters, double depth) const {
    const std::vector<double> fields = solve(transmitters, depth);
    std::array<Block<double>, 3> nodal;
    for (std::size_t part = 0; part < 3; ++part) {
      nodal[part] = Block<double>(space_.local_size(), 1);
      std::copy_n(&fields[part * owned_], owned_, nodal[part].data());
      space_.distribute(nodal[part]);
    }
    FieldSamples samples;
    samples.shape = FieldSamples::Shape::quadrilateral;
    samples.attributes = {{"conductivity", "S/m", 1, false, {}}};
    for (const auto& [name, units] :
         {std::pair("electric_field", "V/m"), std::pair("current_density", "A/m^2"),
          std::pair("secondary_magnetic_field", "A/m")}) {
      samples.attributes.push_back({name, units, 3, true, {}});
      samples.attributes.push_back({std::string(name) + "_imaginary", units, 3, true, {}});
    }
    const double reach = shown_tool_lengths * tool_.span().length();
    for (int cell = 0; cell < mesh_->cell_count(); ++cell) {
      const Interval layer = layer_of(cell);
      if (layer.distance(depth + tool_.span().middle()) < reach &&
          radial_.nodes()[ring_of(cell)] < reach + tool_.widest_loop()) {
        sample_cell(cell, nodal, transmitters, depth, samples);
      }
    }
    return samples;
  }

 private:
  int ring_of(int cell) const { return mesh_->material(cell) % radial_.cells(); }
  Interval layer_of(int cell) const {
    const int layer = mesh_->material(cell) / radial_.cells();
    return {grid_.cuts[layer], grid_.cuts[layer + 1]};
  }

  /// The polynomials along a layer, and their derivatives by the depth.
  Eigen::MatrixX2d axial_shapes(const Interval& layer, double depth) const {
    Eigen::MatrixX2d shapes(points_, 2);
    space_.element().evaluate_axis((depth - layer.from) / layer.length(), &shapes(0, 0), &shapes(0, 1));
    shapes.col(1) /= layer.length();
    return shapes;
  }

  /// Every shape function at a coil, in the owned rows.
  Block<double> values_at(const LoggingCoil& coil, double depth) const {
    Block<double> values(space_.local_size(), 1);
    const double z = depth + coil.position;
    for (int cell = 0; cell < mesh_->cell_count(); ++cell) {
      const Interval layer = layer_of(cell);
      if (layer.from <= z && z < layer.to && ring_of(cell) == radial_.cell_at(coil.radius)) {
        const Eigen::MatrixX2d across = radial_.shapes(ring_of(cell), coil.radius);
        const Eigen::MatrixX2d along = axial_shapes(layer, z);
        for (int k = 0; k < points_ * points_; ++k) {
          values.data()[space_.nodes(cell)[k]] += across(k % points_, 0) * along(k / points_, 0);
        }
      }
    }
    space_.condense(values);
    return values;
  }

  /// The depths in a layer between which the well varies smoothly.
  std::vector<double> smooth_parts(const Interval& layer, bool meets_hole) const {
    std::vector<double> ends{layer.from, layer.to};
    for (std::size_t k = bed_at(borehole_.beds, layer.from); k < bed_at(borehole_.beds, layer.to); ++k) {
      ends.push_back(borehole_.beds[k + 1].top);
    }
    for (auto row = row_below(borehole_.caliper, layer.from);
         meets_hole && row != borehole_.caliper.end() && row->depth < layer.to; ++row) {
      ends.push_back(row->depth);
    }
    std::sort(ends.begin(), ends.end());
    return ends;
  }

  // The integrals follow the beds and the wall through the cells, so the hole is no staircase here.
  void assemble() {
    const StageTimer timer("assembly");
    LocalMatrix stiffness(space_);
    LocalMatrix reaction(space_);
    const Rule& rule = gauss_legendre(points_);
    double widest = 0;
    for (const CaliperRow& row : borehole_.caliper) {
      widest = std::max(widest, row.diameter / 2);
    }
    const int size = points_ * points_;
    for (int cell = 0; cell < mesh_->cell_count(); ++cell) {
      const int ring = ring_of(cell);
      const Interval layer = layer_of(cell);
      const Eigen::MatrixXd mass = radial_.cell_matrix(ring, {}, false);
      const Eigen::MatrixXd slopes = radial_.cell_matrix(ring, {}, true);
      Eigen::MatrixXd cell_stiffness = Eigen::MatrixXd::Zero(size, size);
      Eigen::MatrixXd cell_reaction = cell_stiffness;
      const std::vector<double> ends = smooth_parts(layer, radial_.nodes()[ring] < widest);
      for (std::size_t k = 0; k < (ends.size() - 1) * points_; ++k) {
        const Interval part{ends[k / points_], ends[k / points_ + 1]};
        const double z = part.from + rule.points[k % points_] * part.length();
        const double weight = rule.weights[k % points_] * part.length();
        const Eigen::MatrixX2d f = axial_shapes(layer, z);
        const Eigen::MatrixXd conducting =
            radial_.cell_matrix(ring, coil_reaction(borehole_, slice_at(borehole_, z), omega_mu_), false);
        for (int pair = 0; pair < size; ++pair) {
          const int i = pair / points_;
          const int j = pair % points_;
          cell_stiffness.block(i * points_, j * points_, points_, points_) +=
              weight * f(i, 1) * f(j, 1) * mass;
          cell_reaction.block(i * points_, j * points_, points_, points_) +=
              weight * f(i, 0) * f(j, 0) * conducting;
        }
      }
      // Along the hole this term takes the nodes as its quadrature points. With exact integrals, the short
      // radial waves of a coil would ring from layer to layer, as far as the receivers.
      for (int i = 0; i < points_; ++i) {
        cell_stiffness.block(i * points_, i * points_, points_, points_) +=
            lobatto_rule(points_).weights[i] * layer.length() * slopes;
      }
      const int* nodes = space_.nodes(cell);
      for (int k = 0; k < size * size; ++k) {
        stiffness.add(nodes[k / size], nodes[k % size], cell_stiffness(k % size, k / size));
        reaction.add(nodes[k / size], nodes[k % size], cell_reaction(k % size, k / size));
      }
    }
    stiffness_ = stiffness.to_petsc();
    reaction_ = reaction.to_petsc();
  }

  /// w in air of point dipoles, which the elements can only roughly follow near them.
  static double dipoles_in_air(const std::vector<LoggingCoil>& transmitters, double radius, double position) {
    double sum = 0;
    for (const LoggingCoil& coil : transmitters) {
      sum +=
          radius > 0 ? coil.turns / (4 * pi * std::pow(std::hypot(radius, position - coil.position), 3)) : 0;
    }
    return sum;
  }

  /// As small quadrilaterals with their own corners, each of the material at its centre.
  void sample_cell(int cell, const std::array<Block<double>, 3>& nodal,
                   const std::vector<LoggingCoil>& transmitters, double depth, FieldSamples& samples) const {
    const int parts = points_ - 1;
    const auto place = [&](int part, double x, double y) {
      const int row = part / parts;
      return mesh_->map(cell, Vec3((part % parts + x) / parts, (row + y) / parts, 0)).position;
    };
    for (int part = 0; part < parts * parts; ++part) {
      const Vec3 center = place(part, 0.5, 0.5);
      const WellSlice slice = slice_at(borehole_, center[2]);
      const double sigma = conductivity_steps(borehole_, slice, false).at(center[0]);
      const int of_bed =
          2 * static_cast<int>(slice.bed) + (center[0] < borehole_.beds[slice.bed].invasion_radius ? 2 : 1);
      samples.material.push_back(center[0] < std::max(slice.wall, borehole_.tool.radius) ? 0 : of_bed);
      samples.attributes[0].values.push_back(static_cast<float>(sigma));
      for (const Vec3& at : {place(part, 0, 0), place(part, 1, 0), place(part, 1, 1), place(part, 0, 1)}) {
        const double r = at[0];
        const Eigen::MatrixX2d across = radial_.shapes(ring_of(cell), r);
        const Eigen::MatrixX2d along = axial_shapes(layer_of(cell), at[2]);
        double air = tool_.has_loops() ? 0 : dipoles_in_air(transmitters, r, at[2] - depth);
        Complex w;
        Vector3<Complex> magnetic;
        for (int k = 0; k < points_ * points_; ++k) {
          const int node = space_.nodes(cell)[k];
          const Complex value(nodal[1].data()[node], nodal[2].data()[node]);
          const double shape = across(k % points_, 0) * along(k / points_, 0);
          air += tool_.has_loops() ? shape * nodal[0].data()[node] : 0;
          w += shape * value;
          magnetic[0] -= r * across(k % points_, 0) * along(k / points_, 1) * value;
          magnetic[2] += (2 * shape + r * across(k % points_, 1) * along(k / points_, 0)) * value;
        }
        const Complex electric = Complex(0, -omega_mu_ * r) * (air + w);
        const std::array<Vector3<Complex>, 3> vectors{Vector3<Complex>(0.0, electric, 0.0),
                                                      Vector3<Complex>(0.0, sigma * electric, 0.0), magnetic};
        samples.corners.push_back(static_cast<std::int32_t>(samples.points.size() / 3));
        samples.points.insert(samples.points.end(), {r, 0, at[2]});
        for (int k = 0; k < 9; ++k) {
          samples.attributes[1 + k / 3 * 2].values.push_back(
              static_cast<float>(vectors[k / 3][k % 3].real()));
          samples.attributes[2 + k / 3 * 2].values.push_back(
              static_cast<float>(vectors[k / 3][k % 3].imag()));
        }
      }
    }
  }

  MPI_Comm comm_;
  const Borehole& borehole_;
  const Induction& tool_;
  double omega_mu_;
  CoilGrid grid_;
  const RadialSpace& radial_;
  int points_;  // Of an element, along each axis.
  std::unique_ptr<Mesh> mesh_;
  Space space_;
  std::size_t owned_;
  PetscMatrix stiffness_, reaction_, coupled_;
  PetscKrylov air_solver_, solver_;
};

CoilWindow::CoilWindow(MPI_Comm comm, const Borehole& borehole, const Induction& tool, double omega_mu,
                       CoilGrid grid)
    : system_(std::make_unique<System>(comm, borehole, tool, omega_mu, std::move(grid))) {}

CoilWindow::~CoilWindow() = default;

std::vector<Complex> CoilWindow::secondary_fields(const std::vector<Coupling>& couplings, double depth) {
  std::map<std::string, std::vector<double>> solved;
  std::vector<Complex> values;
  for (const Coupling& pair : couplings) {
    std::vector<double>& fields = solved[pair.transmitter.name];
    if (fields.empty()) {
      fields = system_->solve({pair.transmitter}, depth);
    }
    values.push_back(system_->read(fields, pair.receiver, depth) / pair.transmitter.turns);
  }
  return values;
}

FieldSamples CoilWindow::sample(const std::vector<LoggingCoil>& transmitters, double depth) {
  return system_->sample(transmitters, depth);
}

}  // namespace equipot
