#include "equipot/fem/sphere_probes.h"

#include <algorithm>

#include "equipot/base/timer.h"

namespace equipot {
namespace {

struct SpherePoint {
  Vec3 normal;
  double weight = 0;
};

/// The corners of an icosahedron and of its dual, which integrate to degree 9 (McLaren 1963).
const std::vector<SpherePoint>& sphere_rule() {
  static const std::vector<SpherePoint> rule = [] {
    const double golden = (1 + std::sqrt(5.0)) / 2;
    std::vector<SpherePoint> points;
    const auto add = [&](const Vec3& x, int turn, double weight) {
      points.push_back({Vec3(x[turn], x[(turn + 1) % 3], x[(turn + 2) % 3]) / norm(x), weight});
    };
    for (const double a : {-1.0, 1.0}) {
      for (const double b : {-1.0, 1.0}) {
        for (int turn = 0; turn < 3; ++turn) {
          add({0, a, b * golden}, turn, 25.0 / 840);
          add({0, a * golden, b / golden}, turn, 27.0 / 840);
        }
        add({a, b, 1}, 0, 27.0 / 840);
        add({a, b, -1}, 0, 27.0 / 840);
      }
    }
    return points;
  }();
  return rule;
}

/// What the value at a point of a sphere gives to the gradient at its centre.
Vec3 gradient_weight(const std::vector<Ball>& balls, int index) {
  const SpherePoint& point = sphere_rule()[index % sphere_rule().size()];
  return point.normal * (3 * point.weight / balls[index / sphere_rule().size()].radius);
}

}  // namespace

SphereProbes::SphereProbes(const Locator& locator, std::vector<Ball> balls) : balls_(std::move(balls)) {
  const StageTimer timer("sources");
  const auto locate = [&](bool on_spheres) {
    std::vector<Vec3> positions;
    std::vector<int> indices;
    const std::size_t count = on_spheres ? sphere_rule().size() : 1;
    for (std::size_t ball = 0; ball < balls_.size(); ++ball) {
      for (std::size_t k = 0; k < count && on_spheres == (balls_[ball].radius > 0); ++k) {
        positions.push_back(balls_[ball].center + sphere_rule()[k].normal * balls_[ball].radius);
        indices.push_back(static_cast<int>(ball * count + k));
      }
    }
    std::vector<LocatedPoint> points = locator.locate(positions);
    for (LocatedPoint& point : points) {
      point.index = indices[point.index];
    }
    return points;
  };
  centers_ = locate(false);
  on_spheres_ = locate(true);
}

BatchReadings SphereProbes::read_gradients(const Space& space, const NodalBatch& solutions) const {
  BatchReadings gradients = equipot::read_gradients(space, centers_, balls_.size(), solutions);
  const std::size_t lanes = solutions.block().lanes();
  constexpr std::size_t most_at_once = 1024;
  std::vector<double> values;
  for (std::size_t first = 0; first < on_spheres_.size(); first += most_at_once) {
    std::vector<LocatedPoint> points(on_spheres_.data() + first,
                                     on_spheres_.data() + std::min(first + most_at_once, on_spheres_.size()));
    for (std::size_t k = 0; k < points.size(); ++k) {
      points[k].index = static_cast<int>(k);
    }
    values.assign(points.size() * lanes, 0.0);
    read_values(space, points, solutions.block(), values.data());
    for (std::size_t k = 0; k < points.size(); ++k) {
      const int index = on_spheres_[first + k].index;
      double* sum = gradients.data() + index / sphere_rule().size() * 3 * lanes;
      for (const double weight : gradient_weight(balls_, index).components) {
        for (std::size_t lane = 0; lane < lanes; ++lane) {
          *sum++ += weight * values[k * lanes + lane];
        }
      }
    }
  }
  return gradients;
}

void SphereProbes::add_dipole_load(const Space& space, std::size_t ball, const Vec3& moment,
                                   const Load& load) const {
  for (const LocatedPoint& point : centers_) {
    if (static_cast<std::size_t>(point.index) == ball) {
      add_point_load(space, point, 0, moment, load);
    }
  }
  for (const LocatedPoint& point : on_spheres_) {
    if (point.index / sphere_rule().size() == ball) {
      add_point_load(space, point, dot(moment, gradient_weight(balls_, point.index)), {}, load);
    }
  }
}

}  // namespace equipot
