// Nested spheres and ellipsoids. Lengths are metres.
#pragma once

#include <vector>

#include "equipot/base/vector.h"

namespace equipot {

/// An ellipsoid with its axes along x, y and z.
struct Ellipsoid {
  Vec3 center;
  Vec3 semi_axes;

  bool is_sphere() const { return semi_axes[0] == semi_axes[1] && semi_axes[1] == semi_axes[2]; }
  /// The factor by which the surface must be scaled to pass through x: below 1 inside.
  double level(const Vec3& x) const;
  /// An outward normal of that scaled surface; zero at the centre.
  Vec3 normal(const Vec3& x) const;
  /// The nearest point of the surface, from inside or outside.
  Vec3 nearest_point(const Vec3& x) const;
};

struct Layer {
  int material = 0;   ///< Index into Case::materials.
  Ellipsoid surface;  ///< The outer one.
};

struct Shells {
  std::vector<Layer> layers;  ///< Inside out.

  bool are_concentric_spheres() const;
};

}  // namespace equipot
