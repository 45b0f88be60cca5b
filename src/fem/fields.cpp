#include "equipot/fem/fields.h"

#include <algorithm>
#include <numeric>

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"

namespace equipot {
namespace {

/// More cells than this make a picture slow, but no better.
constexpr double enough_subcells = 3e5;

/// The points at which a cell is sampled, and the linear subcells between them.
struct SamplePattern {
  SamplePattern(const Element& element, int divisions) {
    const ReferenceCell& cell = element.cell();
    const bool cube = cell.shape == CellShape::cube;
    const Element lattice(cell, cube ? divisions : 1);
    for (int node = 0; node < lattice.node_count(); ++node) {
      const auto& [i, j, k] = lattice.node_index(node);
      points.push_back(Vec3(i, j, k) / lattice.degree());
      const int n = divisions + 1;
      if (cube && std::max({i, j, k}) < divisions) {
        for (int layer = 0; layer < cell.dimension - 1; ++layer) {
          const int first = node + layer * n * n;
          corners.insert(corners.end(), {first, first + 1, first + n + 1, first + n});
        }
      } else if (!cube) {
        corners.push_back(node);
      }
    }
    subcells = cube ? static_cast<int>(corners.size()) >> cell.dimension : 1;

    std::vector<double> values(element.node_count());
    std::vector<Vec3> gradients(element.node_count());
    for (const Vec3& xi : points) {
      element.evaluate(xi, values.data(), gradients.data());
      for (int row = 0; row < 4; ++row) {
        for (int node = 0; node < element.node_count(); ++node) {
          const double weight = row == 0 ? values[node] : gradients[node][row - 1];
          if (weight != 0) {
            weights.add(node, weight);
          }
        }
        weights.end_row();
      }
    }
  }

  std::vector<Vec3> points;
  std::vector<int> corners;
  int subcells = 0;
  SparseRows<double> weights;  // Four rows for each point: the value and the reference gradient.
};

FieldSamples empty_samples(const ReferenceCell& cell, int parts) {
  using Shape = FieldSamples::Shape;
  FieldSamples samples;
  if (cell.shape == CellShape::cube) {
    samples.shape = cell.dimension == 3 ? Shape::hexahedron : Shape::quadrilateral;
  } else {
    samples.shape = cell.dimension == 3 ? Shape::tetrahedron : Shape::triangle;
  }
  for (int part = 0; part < parts; ++part) {
    const std::string suffix = part == 0 ? "" : "_imaginary";
    samples.attributes.push_back({"conductivity" + suffix, "S/m", 1, false, {}});
    samples.attributes.push_back({"potential" + suffix, "V", 1, true, {}});
    samples.attributes.push_back({"electric_field" + suffix, "V/m", 3, true, {}});
    samples.attributes.push_back({"current_density" + suffix, "A/m^2", 3, true, {}});
  }
  return samples;
}

/// Appends to one of the arrays of empty_samples(), and to its imaginary twin if there is one.
void append(FieldSamples& samples, std::size_t array, Complex value) {
  samples.attributes[array].values.push_back(static_cast<float>(value.real()));
  if (array + 4 < samples.attributes.size()) {
    samples.attributes[array + 4].values.push_back(static_cast<float>(value.imag()));
  }
}

/// Of the cut cells of a cell, the one that holds a point.
int cut_cell_holding(const Mesh& mesh, int first, const Vec3& position) {
  while (!mesh.plane_cut(first).is_last() && !mesh.plane_cut(first).holds(position)) {
    ++first;
  }
  return first;
}

/// Shows a whole cell, with each point taken from the cut cell that it is in.
class CellSampler {
 public:
  CellSampler(const Space& space, const Medium& medium, const Block<double>& solution,
              const FieldRequest& request, const SamplePattern& pattern)
      : space_(space),
        mesh_(space.mesh()),
        medium_(medium),
        solution_(solution),
        request_(request),
        pattern_(pattern) {}

  /// `values` has this cell's lanes of the pattern's rows.
  void add(int cell, const double* values, FieldSamples& samples) const {
    const std::size_t first_point = samples.points.size() / 3;
    for (int index = 0; index < static_cast<int>(pattern_.points.size()); ++index) {
      const Vec3& xi = pattern_.points[index];
      const MappedPoint point = mesh_.map(cell, xi);
      const int cut_cell = cut_cell_holding(mesh_, cell, point.position);
      const auto value_of = [&](int row) {
        const double* entry = values + static_cast<std::size_t>(row) * most_lanes;
        return cut_cell == cell ? Complex(entry[0], medium_.is_complex() ? entry[1] : 0)
                                : row_value(cut_cell, row);
      };
      const auto [a, b, c] = point.inverse(mesh_.reference().dimension);
      FieldValue<Complex> u{value_of(4 * index), a * value_of(4 * index + 1) + b * value_of(4 * index + 2) +
                                                     c * value_of(4 * index + 3)};
      for (const Subtraction* source : request_.particular) {
        const FieldValue<Complex> part = source->at(cut_cell, xi);
        u = {u.potential + part.potential, u.gradient + part.gradient};
      }
      const Vector3<Complex> current =
          medium_.real(cut_cell, point.position) * u.gradient + u.gradient * imaginary(cut_cell);
      append(samples, 1, u.potential);
      for (int axis = 0; axis < 3; ++axis) {
        samples.points.push_back(point.position[axis]);
        append(samples, 2, -u.gradient[axis]);
        append(samples, 3, -current[axis]);
      }
    }
    for (const int corner : pattern_.corners) {
      samples.corners.push_back(static_cast<std::int32_t>(first_point + corner));
    }
    add_materials(cell, samples);
  }

 private:
  Complex imaginary(int cell) const { return {0, medium_.is_complex() ? medium_.imaginary(cell) : 0}; }

  /// A mesh with cut cells always has a real medium.
  Complex row_value(int cut_cell, int row) const {
    const SparseRows<double>& weights = pattern_.weights;
    double sum = 0;
    for (int k = weights.starts[row]; k < weights.starts[row + 1]; ++k) {
      sum += weights.values[k] * *solution_.row(space_.nodes(cut_cell)[weights.columns[k]]);
    }
    return sum;
  }

  void add_materials(int cell, FieldSamples& samples) const {
    const Vec3 center = mesh_.bounds(cell).center;
    Complex conductivity;
    for (std::size_t subcell = 0; subcell < static_cast<std::size_t>(pattern_.subcells); ++subcell) {
      int cut_cell = cell;
      if (!mesh_.plane_cut(cell).is_whole()) {
        const Vec3 middle = (pattern_.points[pattern_.corners[8 * subcell]] +
                             pattern_.points[pattern_.corners[8 * subcell + 6]]) /
                            2;
        cut_cell = cut_cell_holding(mesh_, cell, mesh_.map(cell, middle).position);
      }
      if (subcell == 0 || !mesh_.plane_cut(cell).is_whole()) {
        conductivity = medium_.real(cut_cell, center).mean() + imaginary(cut_cell);
      }
      samples.material.push_back(request_.material(cut_cell));
      append(samples, 0, conductivity);
    }
  }

  const Space& space_;
  const Mesh& mesh_;
  const Medium& medium_;
  const Block<double>& solution_;
  const FieldRequest& request_;
  const SamplePattern& pattern_;
};

}  // namespace

FieldSamples sample_fields(const Space& space, const Medium& medium, const Block<double>& solution,
                           const FieldRequest& request) {
  EQUIPOT_ASSERT(solution.rows() == static_cast<std::size_t>(space.local_size()) &&
                 solution.lanes() >= medium.parts());
  const StageTimer timer("fields");
  const Mesh& mesh = space.mesh();
  const Element& element = space.element();
  std::vector<int> cells;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    if (mesh.plane_cut(cell).is_first() && (!request.is_shown || request.is_shown(cell))) {
      cells.push_back(cell);
    }
  }
  const double shown = std::max(1.0, sum_over(mesh.comm(), static_cast<double>(cells.size())));
  const auto affordable = static_cast<int>(std::pow(enough_subcells / shown, 1.0 / element.cell().dimension));
  const SamplePattern pattern(element, std::clamp(affordable, 1, std::min(element.degree(), 4)));

  // The lanes of the kernels take several cells at once.
  const std::size_t parts = medium.parts();
  FieldSamples samples = empty_samples(element.cell(), medium.parts());
  samples.points.reserve(3 * cells.size() * pattern.points.size());
  samples.corners.reserve(cells.size() * pattern.corners.size());
  for (FieldSamples::Attribute& attribute : samples.attributes) {
    attribute.values.reserve(attribute.components * cells.size() *
                             (attribute.on_points ? pattern.points.size() : pattern.subcells));
  }
  const CellSampler sampler(space, medium, solution, request, pattern);
  Block<double> nodal(element.node_count(), most_lanes);
  Block<double> values(pattern.weights.rows(), most_lanes);
  for (std::size_t first = 0; first < cells.size(); first += most_lanes / parts) {
    const std::size_t count = std::min(most_lanes / parts, cells.size() - first);
    for (std::size_t k = 0; k < count; ++k) {
      for (int node = 0; node < element.node_count(); ++node) {
        std::copy_n(solution.row(space.nodes(cells[first + k])[node]), parts, nodal.row(node) + k * parts);
      }
    }
    kernels_for<double>(most_lanes)
        .sparse(pattern.weights.view(), {{nodal.data(), nullptr, element.node_count()},
                                         {values.data(), nullptr, 0},
                                         nullptr,
                                         0,
                                         1,
                                         most_lanes});
    for (std::size_t k = 0; k < count; ++k) {
      sampler.add(cells[first + k], values.data() + k * parts, samples);
    }
  }
  return samples;
}

}  // namespace equipot
