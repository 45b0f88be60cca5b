// The plan of a mesh of boxes, cylinders and spheres: a grid, with round bodies nested in square cavities of
// it, and rings around it.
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
};

struct BodyLayout {
  int dimension = 3;
  std::array<std::vector<double>, 3> planes;  ///< Of the grid, along each axis.
  std::vector<Nest> cavities;
  Nest around;           ///< Without rings if the grid is the domain.
  bool is_open = false;  ///< Cells reach from the last ring around the grid to infinity.
};

/// In open space, the cells of finite size cover the box from `low` to `high`. The grid's planes close in on
/// each of `foci` down to its radius. Throws InputError for bodies that this kind of mesh cannot hold.
BodyLayout lay_out_bodies(const Bodies& bodies, const Vec3& low, const Vec3& high,
                          const std::vector<Ball>& foci);

}  // namespace equipot
