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
Vec3 gradient_weight(const std::vector<double>& radii, int index) {
  const SpherePoint& point = sphere_rule()[index % sphere_rule().size()];
  return point.normal * (3 * point.weight / radii[index / sphere_rule().size()]);
}

/// This rank's centres of the balls that are points, or its points on the other balls. Their index is the
/// ball times the points of each, plus the point.
std::vector<LocatedPoint> locate_on_balls(const Locator& locator, const Balls& balls, bool on_spheres) {
  constexpr std::size_t most_at_once = 1 << 16;  // Every rank holds the points that are searched for.
  const std::size_t count = on_spheres ? sphere_rule().size() : 1;
  // Neighbours in the list mostly lie on one rank. So each search takes short runs from all over the list.
  constexpr std::size_t balls_in_run = 64;
  const std::size_t searches = balls.count * count / most_at_once + 1;
  std::vector<LocatedPoint> located;
  for (std::size_t search = 0; search < searches; ++search) {
    std::vector<Vec3> positions;
    std::vector<int> indices;
    for (std::size_t first = search * balls_in_run; first < balls.count; first += searches * balls_in_run) {
      for (std::size_t ball = first; ball < std::min(first + balls_in_run, balls.count); ++ball) {
        const auto [center, radius] = balls.at(ball);
        for (std::size_t k = 0; k < count && on_spheres == (radius > 0); ++k) {
          positions.push_back(center + sphere_rule()[k].normal * radius);
          indices.push_back(static_cast<int>(ball * count + k));
        }
      }
    }
    for (const LocatedPoint& point : locator.locate(positions)) {
      located.push_back({indices[point.index], point.cell, point.xi});
    }
  }
  std::sort(located.begin(), located.end(), [](const auto& a, const auto& b) {
    return std::pair(a.cell, a.index) < std::pair(b.cell, b.index);
  });
  return located;
}

}  // namespace

SphereProbes::SphereProbes(const Locator& locator, const Balls& balls) {
  const StageTimer timer("sources");
  centers_ = locate_on_balls(locator, balls, false);
  on_spheres_ = locate_on_balls(locator, balls, true);
  const auto each = static_cast<int>(sphere_rule().size());
  const std::vector<int> points = touched_items(centers_);
  const std::vector<int> spheres = touched_items(on_spheres_, each);
  std::merge(points.begin(), points.end(), spheres.begin(), spheres.end(), std::back_inserter(touched_));
  for (const int ball : touched_) {
    radii_.push_back(balls.at(ball).radius);
  }
  renumber(centers_, touched_);
  renumber(on_spheres_, touched_, each);
}

std::vector<bool> SphereProbes::are_own() const {
  std::vector<bool> own(touched_.size(), false);
  for (const LocatedPoint& point : centers_) {
    own[point.index] = true;
  }
  for (const LocatedPoint& point : on_spheres_) {
    if (point.index % sphere_rule().size() == 0) {
      own[point.index / sphere_rule().size()] = true;
    }
  }
  return own;
}

BatchReadings SphereProbes::read_gradients(const Space& space, const NodalBatch& solutions) const {
  BatchReadings gradients = equipot::read_gradients(space, centers_, touched_.size(), solutions);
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
      for (const double weight : gradient_weight(radii_, index).components) {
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
  const std::size_t place = std::lower_bound(touched_.begin(), touched_.end(), ball) - touched_.begin();
  if (place == touched_.size() || static_cast<std::size_t>(touched_[place]) != ball) {
    return;
  }
  for (const LocatedPoint& point : centers_) {
    if (static_cast<std::size_t>(point.index) == place) {
      add_point_load(space, point, 0, moment, load);
    }
  }
  for (const LocatedPoint& point : on_spheres_) {
    if (point.index / sphere_rule().size() == place) {
      add_point_load(space, point, dot(moment, gradient_weight(radii_, point.index)), {}, load);
    }
  }
}

}  // namespace equipot
