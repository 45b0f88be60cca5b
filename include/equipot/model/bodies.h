// Boxes, cylinders and spheres, in three dimensions or in the plane z = 0. Lengths are metres.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "equipot/base/vector.h"

namespace equipot {

/// Round along its first `round_axes` axes and straight along the others: 0 makes a box, 2 a cylinder along z
/// and 3 a sphere. In the plane, half[2] is infinite.
struct Shape {
  int round_axes = 0;
  Vec3 center;
  Vec3 half;  ///< The radius or half the width. A sheet has one that is zero.

  bool is_sheet() const { return smallest_half() == 0; }
  double smallest_half() const { return std::fmin(half[0], std::fmin(half[1], half[2])); }
  /// From the centre, along the round axes alone.
  Vec3 radial(const Vec3& x) const;
  /// From the surface, and negative inside.
  double distance(const Vec3& x) const;
  /// From the nearest edge; infinite if there is none.
  double edge_distance(const Vec3& x) const;
  double volume(int dimension) const;
};

struct Body {
  std::string origin;  ///< Begins a message about it.
  Shape shape;
  bool is_filled = false;  ///< Else it is a hole or a sheet.
};

/// Regions are numbered as the bodies, and the background follows them. Surfaces are numbered as the bodies,
/// and the domain's sides follow them.
struct Bodies {
  int dimension = 3;
  std::optional<Shape> domain;  ///< None for open space.
  std::vector<Body> bodies;

  int background() const { return static_cast<int>(bodies.size()); }
  /// Where bodies overlap, the smaller one counts.
  int region_at(const Vec3& x) const;
  bool is_hole(int region) const { return region < background() && !bodies[region].is_filled; }
  std::vector<std::string> side_names() const;
  /// The index of the side that is nearest to x.
  int side_at(const Vec3& x) const;
};

}  // namespace equipot
