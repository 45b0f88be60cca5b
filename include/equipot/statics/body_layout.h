// The plan of a mesh of boxes, cylinders and spheres: a grid, with round bodies nested in square cavities of
// it, and rings or ever larger boxes around it.
#pragma once

#include <array>
#include <vector>

#include "equipot/mesh/mesh.h"
#include "equipot/model/bodies.h"

namespace equipot {

/// Round surfaces inside one another, seen along the rays from the centre of a square or a cube.
struct Nest {
  int round_axes = 3;
  Vec3 center;
  double half_width = 0;    ///< Of a cavity.
  std::vector<Ball> rings;  ///< Inside out.
  bool is_wide = false;     ///< A cavity that is many times as wide as its body.
};

/// The lowest and the highest corner of a box.
using Frame = std::array<Vec3, 2>;

struct BodyLayout {
  int dimension = 3;
  std::array<std::vector<double>, 3> planes;  ///< Of the grid, along each axis.
  std::vector<Nest> cavities;
  Nest around;           ///< Without rings if the domain is a box.
  bool is_open = false;  ///< Cells reach from the last ring around the grid to infinity.
  /// Where the bodies take up little of a box: the grid's own frame, and ever larger ones up to the domain's.
  std::vector<Frame> frames;
  /// The indices of the bodies whose edges the planes and rings close in on. They need no further refinement.
  std::vector<int> slender_bodies;
  /// Whether it has what release 0.2 lacked: frames, wide cavities, slender bodies or a margin in the plane.
  bool spans_scales = false;
};

struct LayoutRequest {
  std::vector<Ball> foci;        ///< The grid's planes close in on each, down to its radius.
  bool may_span_scales = false;  ///< Else a box is all grid, as periodic sides need.
  double edge_cell = 1;          ///< The cells at the edges of a slender body, over its half width.
};

/// In open space, the cells of finite size cover the box from `low` to `high`. Throws InputError for bodies
/// that this kind of mesh cannot hold.
BodyLayout lay_out_bodies(const Bodies& bodies, const Vec3& low, const Vec3& high,
                          const LayoutRequest& request);

}  // namespace equipot
