#include "equipot/model/shells.h"

#include <algorithm>

namespace equipot {

double Ellipsoid::level(const Vec3& x) const {
  const Vec3 d = x - center;
  return norm({d[0] / semi_axes[0], d[1] / semi_axes[1], d[2] / semi_axes[2]});
}

Vec3 Ellipsoid::normal(const Vec3& x) const {
  Vec3 n = x - center;
  for (int axis = 0; axis < 3; ++axis) {
    n[axis] /= semi_axes[axis] * semi_axes[axis];
  }
  return n;
}

// The nearest point is y_i = a_i^2 d_i / (a_i^2 - a_min^2 + s), with the one s > 0 that puts it on the
// surface.
Vec3 Ellipsoid::nearest_point(const Vec3& x) const {
  const auto& axes = semi_axes.components;
  const int shortest = static_cast<int>(std::min_element(axes.begin(), axes.end()) - axes.begin());
  const double a_min = axes[shortest];
  Vec3 d = x - center;
  if (is_sphere() && norm(d) > 0) {
    return center + d * (a_min / norm(d));
  }
  // On the plane normal to the shortest axis there may be two nearest points: choose a side.
  d[shortest] = std::copysign(std::max(std::abs(d[shortest]), 1e-15 * a_min), d[shortest]);
  const auto candidate = [&](double s) {
    Vec3 y;
    for (int axis = 0; axis < 3; ++axis) {
      const double square = axes[axis] * axes[axis];
      y[axis] = square * d[axis] / (square - a_min * a_min + s);
    }
    return center + y;
  };
  double low = a_min * std::abs(d[shortest]);
  double high = norm(semi_axes) * norm(d);
  for (int step = 0; step < 64; ++step) {
    const double middle = std::sqrt(low * high);
    (level(candidate(middle)) > 1 ? low : high) = middle;
  }
  return candidate(high);
}

bool Shells::are_concentric_spheres() const {
  return std::all_of(layers.begin(), layers.end(), [&](const Layer& layer) {
    return layer.surface.is_sphere() &&
           layer.surface.center.components == layers[0].surface.center.components;
  });
}

}  // namespace equipot
