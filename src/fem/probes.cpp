#include "equipot/fem/probes.h"

#include "equipot/base/timer.h"
#include "equipot/solver/blas.h"

namespace equipot {
namespace {

/// A solution at points. Those of one cell are consecutive, and share one copy of its nodal values.
class PointReader {
 public:
  PointReader(const Space& space, const Block<double>& solution)
      : space_(space),
        solution_(solution),
        size_(space.element().node_count()),
        nodal_(size_, solution.lanes()),
        values_(size_),
        gradients_(size_),
        sums_(3, solution.lanes()) {}

  void add_value(const LocatedPoint& point, double* value) {
    space_.element().evaluate(point.xi, values_.data(), nullptr);
    combine(point.cell, {values_.data(), 1, size_});
    std::transform(value, value + sums_.lanes(), sums_.data(), value, std::minus<>());
  }

  /// [axis * lanes + lane]
  void add_gradient(const LocatedPoint& point, double* gradient) {
    space_.element().evaluate(point.xi, values_.data(), gradients_.data());
    combine(point.cell, {gradients_.front().components.data(), 3, size_});
    const auto [a, b, c] = space_.mesh().map(point.cell, point.xi).inverse(space_.element().cell().dimension);
    for (int axis = 0; axis < 3; ++axis) {
      for (int lane = 0; lane < sums_.lanes(); ++lane) {
        *gradient++ -=
            a[axis] * sums_.row(0)[lane] + b[axis] * sums_.row(1)[lane] + c[axis] * sums_.row(2)[lane];
      }
    }
  }

 private:
  /// Each row of sums_ becomes minus the nodal values, weighted by that row of `weights`.
  void combine(int cell, const blas::Matrix& weights) {
    const int lanes = solution_.lanes();
    for (int node = 0; node < size_ && cell != cell_; ++node) {
      std::copy_n(solution_.row(space_.nodes(cell)[node]), lanes, nodal_.row(node));
    }
    cell_ = cell;
    blas::subtract_product({sums_.data(), lanes, weights.rows}, 0, {nodal_.data(), lanes, size_}, weights,
                           true);
  }

  const Space& space_;
  const Block<double>& solution_;
  int size_;
  int cell_ = -1;
  Block<double> nodal_;
  std::vector<double> values_;
  std::vector<Vec3> gradients_;
  Block<double> sums_;
};

}  // namespace

void read_values(const Space& space, const std::vector<LocatedPoint>& points, const Block<double>& solution,
                 double* values) {
  const StageTimer timer("evaluation");
  PointReader reader(space, solution);
  for (const LocatedPoint& point : points) {
    reader.add_value(point, values + static_cast<std::size_t>(point.index) * solution.lanes());
  }
}

void read_gradients(const Space& space, const std::vector<LocatedPoint>& points,
                    const Block<double>& solution, double* gradients) {
  const StageTimer timer("evaluation");
  PointReader reader(space, solution);
  for (const LocatedPoint& point : points) {
    reader.add_gradient(point, gradients + 3 * static_cast<std::size_t>(point.index) * solution.lanes());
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
