#include "equipot/borehole/galvanic/section_response.h"

#include <Eigen/SparseCholesky>

#include "equipot/base/timer.h"
#include "equipot/borehole/borehole_mesh.h"
#include "equipot/fem/box_rule.h"
#include "equipot/fem/cell_matrix.h"
#include "equipot/mesh/quadrature.h"

namespace equipot {
namespace {

/// The cross-section is not refined from step to step, so its degree is high from the start.
constexpr int section_degree = 6;
/// A wave of wavenumber k has died out within this many times 1 / k.
constexpr double decay_lengths = 4;
/// The factors by which rings grow in the mud, up to the given part of its width, and in the formation.
constexpr double mud_ring_growth = 4;
constexpr double last_graded_mud_cut = 0.6;
constexpr double formation_ring_growth = 5;

/// Rings graded towards the mandrel, for the shortest waves, and outwards from the wall until the longest
/// have died.
BoreholeGrid section_grid(const Section& section, bool whole, double lowest, double highest) {
  BoreholeGrid grid;
  const double offset = std::hypot(section.tool_x, section.tool_y);
  grid.symmetry = whole ? Symmetry::none : Symmetry::mirror;
  grid.sectors = offset == 0 ? 8 : 12;
  grid.tool_x = section.tool_x;
  grid.tool_y = section.tool_y;
  grid.core_radius = section.mandrel_radius;
  grid.narrowest = std::max(section.hole_radius, section.mandrel_radius);
  double thickness = decay_lengths / highest;
  if (section.hole_radius > 0) {
    grid.caliper = {{0, 2 * section.hole_radius, 1}};
    const double width = std::log((section.hole_radius + offset) / section.mandrel_radius);
    grid.mud_cuts = {0};
    for (double cut = thickness / section.mandrel_radius / width; cut < last_graded_mud_cut;
         cut *= mud_ring_growth) {
      grid.mud_cuts.push_back(cut);
    }
    grid.mud_cuts.push_back(1);
    thickness = section.hole_radius - offset - section.mandrel_radius;
  }
  for (; grid.radii.empty() || grid.radii.back() < decay_lengths / lowest;
       thickness *= formation_ring_growth) {
    grid.radii.push_back(grid.narrowest + thickness);
  }
  grid.cuts = {0, 1};
  grid.fine = {0, 1};
  grid.clearances = {grid.narrowest / 2, grid.narrowest / 2};
  return grid;
}

/// Nodes x modes.
Eigen::MatrixXd mode_loads(const Space& space, const Section& section, const AngularModes& modes, int count) {
  const Element& element = space.element();
  Eigen::MatrixXd loads = Eigen::MatrixXd::Zero(space.owned(), count);
  std::vector<double> values(element.node_count());
  for (const BoundaryFace& face : space.mesh().boundary()) {
    if (face.id != mandrel_boundary) {
      continue;
    }
    for (const QuadraturePoint& point :
         BoxRule(space.mesh(), face.cell, CubeBox::of_face(2, face.face), 2 * section_degree).points) {
      element.evaluate(point.xi, values.data(), nullptr);
      const double angle =
          std::atan2(point.mapped.position[1] - section.tool_y, point.mapped.position[0] - section.tool_x);
      for (int mode = 0; mode < count; ++mode) {
        const double weight = point.weight * modes.value(mode, angle) / (2 * pi * section.mandrel_radius);
        for (int node = 0; node < element.node_count(); ++node) {
          loads(space.nodes(face.cell)[node], mode) += weight * values[node];
        }
      }
    }
  }
  return loads;
}

}  // namespace

std::vector<Eigen::MatrixXd> section_response(const Section& section, const AngularModes& modes, int count,
                                              const std::vector<double>& wavenumbers, std::size_t first,
                                              std::size_t end) {
  const StageTimer timer("electrodes");
  const BoreholeGrid grid = section_grid(section, modes.with_sines, wavenumbers.front(), wavenumbers.back());
  const std::unique_ptr<Mesh> mesh = make_forest(MPI_COMM_SELF, section_mesh(grid), {});
  const Space space(*mesh, section_degree, {});
  const Element& element = space.element();
  const auto conductivity = [&](int cell) {
    return section.hole_radius > 0 && GridPlace::decode(grid, mesh->material(cell)).ring >= grid.mud_rings()
               ? section.formation
               : 1;
  };
  CellMatrix cell_matrix(
      space, [&](int cell, const Vec3& /*position*/) { return Tensor::isotropic(conductivity(cell)); });
  const std::vector<double>& weights = lobatto_rule(section_degree + 1).weights;
  std::vector<Eigen::Triplet<double>> entries;
  Eigen::VectorXd mass = Eigen::VectorXd::Zero(space.owned());
  for (int cell = 0; cell < mesh->cell_count(); ++cell) {
    const int* nodes = space.nodes(cell);
    const double* entry = cell_matrix.of(cell).data();
    for (int i = 0; i < element.node_count(); ++i) {
      mass[nodes[i]] += conductivity(cell) * weights[element.node_index(i)[0]] *
                        weights[element.node_index(i)[1]] *
                        mesh->map(cell, element.node_position(i)).determinant();
      for (int j = 0; j < element.node_count(); ++j, ++entry) {
        if (*entry != 0 && nodes[i] >= nodes[j]) {
          entries.emplace_back(nodes[i], nodes[j], *entry);
        }
      }
    }
  }
  Eigen::SparseMatrix<double> stiffness(space.owned(), space.owned());
  stiffness.setFromTriplets(entries.begin(), entries.end());

  const Eigen::MatrixXd loads = mode_loads(space, section, modes, count);
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factors;
  factors.analyzePattern(stiffness);
  std::vector<Eigen::MatrixXd> response;
  for (std::size_t index = first; index < end; ++index) {
    const double k = wavenumbers[index];
    Eigen::SparseMatrix<double> matrix = stiffness;
    matrix.diagonal() += k * k * mass;
    factors.factorize(matrix);
    response.emplace_back((modes.with_sines ? 1 : 2) * loads.transpose() * factors.solve(loads));
  }
  return response;
}

}  // namespace equipot
