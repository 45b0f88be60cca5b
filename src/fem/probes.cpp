#include "equipot/fem/probes.h"

#include "equipot/base/timer.h"

namespace equipot {
namespace {

/// Appends a point's weights for the kernel: on a cube the polynomials of each axis and their slopes, and on
/// a simplex the shape functions and their three slopes.
void append_weights(const Element& element, const Vec3& xi, std::vector<double>& weights) {
  const std::size_t first = weights.size();
  if (element.cell().shape == CellShape::cube) {
    const std::size_t size = element.degree() + 1;
    weights.resize(first + 2 * size * element.cell().dimension);
    for (int axis = 0; axis < element.cell().dimension; ++axis) {
      double* values = &weights[first + 2 * size * axis];
      element.evaluate_axis(xi[axis], values, values + size);
    }
    return;
  }
  std::vector<Vec3> gradients(element.node_count());
  weights.resize(first + gradients.size());
  element.evaluate(xi, &weights[first], gradients.data());
  for (int axis = 0; axis < 3; ++axis) {
    for (const Vec3& gradient : gradients) {
      weights.push_back(gradient[axis]);
    }
  }
}

bool are_among(const std::vector<LocatedPoint>& points, std::size_t count) {
  return std::all_of(points.begin(), points.end(), [&](const LocatedPoint& point) {
    return static_cast<std::size_t>(point.index) < count;
  });
}

/// The lanes of the value, and of the slope along each reference axis.
using PointRows = std::array<const double*, 4>;

/// Calls take(point, rows). The points of one cell are consecutive, and share one copy of its nodal values.
template <typename Take>
void probe(const Space& space, const std::vector<LocatedPoint>& points, const Block<double>& solution,
           const Take& take) {
  constexpr std::size_t most_at_once = 64;
  EQUIPOT_ASSERT(solution.rows() == static_cast<std::size_t>(space.local_size()));
  const StageTimer timer("evaluation");
  const ReferenceCell& reference = space.element().cell();
  const bool is_cube = reference.shape == CellShape::cube;
  const int lanes = solution.lanes();
  const int products = is_cube ? 1 << reference.dimension : 4;
  Block<double> results(most_at_once * products + 1, lanes);
  const double* zeros = results.row(most_at_once * products);
  std::vector<double> weights;
  CellNodes cell = space.cell_nodes();
  for (std::size_t first = 0, end = 0; first < points.size(); first = end) {
    weights.clear();
    for (; end < std::min(points.size(), first + most_at_once) && points[end].cell == points[first].cell;
         ++end) {
      append_weights(space.element(), points[end].xi, weights);
    }
    cell.nodes = space.nodes(points[first].cell);
    kernels_for<double>(lanes).probe({cell, solution.data(), lanes, static_cast<int>(end - first),
                                      is_cube ? 2 : 4, weights.data(), results.data()});
    for (std::size_t k = first; k < end; ++k) {
      const auto row = [&](int product) { return results.row((k - first) * products + product); };
      take(points[k],
           PointRows{row(0), row(1), row(2), reference.dimension == 3 ? row(is_cube ? 4 : 3) : zeros});
    }
  }
}

}  // namespace

void read_values(const Space& space, const std::vector<LocatedPoint>& points, const Block<double>& solution,
                 double* values) {
  const std::size_t lanes = solution.lanes();
  probe(space, points, solution, [&](const LocatedPoint& point, const PointRows& rows) {
    double* value = values + point.index * lanes;
    std::transform(value, value + lanes, rows[0], value, std::plus<>());
  });
}

void read_gradients(const Space& space, const std::vector<LocatedPoint>& points,
                    const Block<double>& solution, double* gradients) {
  const std::size_t lanes = solution.lanes();
  probe(space, points, solution, [&](const LocatedPoint& point, const PointRows& rows) {
    const auto [a, b, c] = space.mesh().map(point.cell, point.xi).inverse(space.element().cell().dimension);
    double* gradient = gradients + 3 * lanes * point.index;
    for (int axis = 0; axis < 3; ++axis) {
      for (std::size_t lane = 0; lane < lanes; ++lane) {
        *gradient++ += a[axis] * rows[1][lane] + b[axis] * rows[2][lane] + c[axis] * rows[3][lane];
      }
    }
  });
}

BatchReadings read_values(const Space& space, const std::vector<LocatedPoint>& points, std::size_t count,
                          const NodalBatch& solutions) {
  EQUIPOT_ASSERT(are_among(points, count));
  BatchReadings values(count, solutions.batch());
  read_values(space, points, solutions.block(), values.data());
  return values;
}

BatchReadings read_gradients(const Space& space, const std::vector<LocatedPoint>& points, std::size_t count,
                             const NodalBatch& solutions) {
  EQUIPOT_ASSERT(are_among(points, count));
  BatchReadings gradients(3 * count, solutions.batch());
  read_gradients(space, points, solutions.block(), gradients.data());
  return gradients;
}

void add_point_load(const Space& space, const LocatedPoint& point, double current, const Vec3& moment,
                    const Load& load) {
  EQUIPOT_ASSERT(load.size() == static_cast<std::size_t>(space.local_size()));
  EQUIPOT_ASSERT(point.cell >= 0 && point.cell < space.mesh().cell_count());
  const int size = space.element().node_count();
  std::vector<double> values(size);
  std::vector<Vec3> gradients(size);
  space.element().evaluate(point.xi, values.data(), gradients.data());
  const auto [a, b, c] = space.mesh().map(point.cell, point.xi).inverse(space.element().cell().dimension);
  const Vec3 turned(dot(a, moment), dot(b, moment), dot(c, moment));
  for (int node = 0; node < size; ++node) {
    load.add(space.nodes(point.cell)[node], current * values[node] + dot(turned, gradients[node]));
  }
}

}  // namespace equipot
