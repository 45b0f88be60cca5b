// Heads built by hand, for the tests of the analytic solutions.
#pragma once

#include <vector>

#include "equipot/exact/exact.h"

namespace equipot::exact_heads {

inline Case ellipsoids(const std::vector<Vec3>& semi_axes, const std::vector<double>& conductivities) {
  Case head;
  Shells shells;
  for (std::size_t layer = 0; layer < semi_axes.size(); ++layer) {
    shells.layers.push_back({static_cast<int>(layer), {{}, semi_axes[layer]}});
    head.materials.push_back({"tissue", conductivities[layer], {}, {}});
  }
  head.geometry = shells;
  return head;
}

inline Case spheres(const std::vector<double>& radii, const std::vector<double>& conductivities) {
  std::vector<Vec3> semi_axes(radii.size());
  for (std::size_t layer = 0; layer < radii.size(); ++layer) {
    semi_axes[layer] = Vec3(1, 1, 1) * radii[layer];
  }
  return ellipsoids(semi_axes, conductivities);
}

inline Results solve(Case head, const Vec3& position, const Vec3& moment, const std::vector<Vec3>& points) {
  head.dipoles = {{position}, {moment}};
  for (const Vec3& point : points) {
    head.points.push_back({"point", point});
  }
  return exact_solution(head);
}

/// Seven points on a line across an interface: the middle one, and three on either side.
inline std::vector<Vec3> across(const Vec3& middle, const Vec3& step) {
  std::vector<Vec3> points;
  for (int i = -3; i <= 3; ++i) {
    points.push_back(middle + step * static_cast<double>(i));
  }
  return points;
}

/// The one-sided derivative at the middle of those points, per step; `side` is -1 or 1.
inline Complex slope(const Array& u, int side) {
  return (-11.0 * u.at(3) + 18.0 * u.at(3 + side) - 9.0 * u.at(3 + 2 * side) + 2.0 * u.at(3 + 3 * side)) /
         (6.0 * side);
}

}  // namespace equipot::exact_heads
