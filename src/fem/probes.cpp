#include "equipot/fem/probes.h"

#include "equipot/base/timer.h"

namespace equipot {
namespace {

/// The shape functions at a point, and their gradients in space.
class ShapeValues {
 public:
  explicit ShapeValues(const Space& space)
      : space_(space),
        size_(space.element().node_count()),
        values_(size_),
        reference_(size_),
        gradients_(3 * size_) {}

  const std::vector<double>& values(const LocatedPoint& point) {
    space_.element().evaluate(point.xi, values_.data(), nullptr);
    return values_;
  }

  /// [axis * nodes + node]
  const std::vector<double>& gradients(const LocatedPoint& point) {
    space_.element().evaluate(point.xi, values_.data(), reference_.data());
    const auto [a, b, c] = space_.mesh().map(point.cell, point.xi).inverse(space_.element().cell().dimension);
    for (std::size_t node = 0; node < size_; ++node) {
      const Vec3 gradient = a * reference_[node][0] + b * reference_[node][1] + c * reference_[node][2];
      for (int axis = 0; axis < 3; ++axis) {
        gradients_[axis * size_ + node] = gradient[axis];
      }
    }
    return gradients_;
  }

 private:
  const Space& space_;
  std::size_t size_;
  std::vector<double> values_;
  std::vector<Vec3> reference_;
  std::vector<double> gradients_;
};

/// sums[lane] += the cell's nodal values, weighted.
void add_weighted_sum(const Space& space, int cell, const double* weights, const Block<double>& solution,
                      double* sums) {
  const std::array<int, 2> starts{0, space.element().node_count()};
  kernels_for<double>(solution.lanes())
      .sparse(
          {1, starts.data(), space.nodes(cell), weights},
          {{solution.data(), nullptr, space.local_size()}, {sums, nullptr, 1}, sums, 1, 1, solution.lanes()});
}

}  // namespace

void read_values(const Space& space, const std::vector<LocatedPoint>& points, const Block<double>& solution,
                 double* values) {
  const StageTimer timer("evaluation");
  ShapeValues shapes(space);
  for (const LocatedPoint& point : points) {
    add_weighted_sum(space, point.cell, shapes.values(point).data(), solution,
                     values + static_cast<std::size_t>(point.index) * solution.lanes());
  }
}

void read_gradients(const Space& space, const std::vector<LocatedPoint>& points,
                    const Block<double>& solution, double* gradients) {
  const StageTimer timer("evaluation");
  ShapeValues shapes(space);
  for (const LocatedPoint& point : points) {
    const std::vector<double>& weights = shapes.gradients(point);
    for (std::size_t axis = 0; axis < 3; ++axis) {
      add_weighted_sum(space, point.cell, &weights[axis * space.element().node_count()], solution,
                       gradients + (3 * static_cast<std::size_t>(point.index) + axis) * solution.lanes());
    }
  }
}

void add_point_load(const Space& space, const LocatedPoint& point, double current, const Vec3& moment,
                    int lane, Block<double>& load) {
  const int size = space.element().node_count();
  std::vector<double> values(size);
  std::vector<Vec3> gradients(size);
  space.element().evaluate(point.xi, values.data(), gradients.data());
  const auto [a, b, c] = space.mesh().map(point.cell, point.xi).inverse(space.element().cell().dimension);
  const Vec3 turned(dot(a, moment), dot(b, moment), dot(c, moment));
  for (int node = 0; node < size; ++node) {
    load.row(space.nodes(point.cell)[node])[lane] += current * values[node] + dot(turned, gradients[node]);
  }
}

}  // namespace equipot
