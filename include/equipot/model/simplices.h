// A mesh of tetrahedra or triangles with named regions and surfaces.
#pragma once

#include <array>
#include <vector>

#include "equipot/model/real_head.h"

namespace equipot {

struct LabelledSimplices {
  struct Face {
    int surface = -1;  ///< None inside a region.
    int beyond = -1;   ///< The region on its other side; none on the boundary.
  };

  /// A cell's material is its region. Triangles are the bases of tetrahedra that share their fourth vertex.
  Tetrahedra mesh;
  std::vector<std::array<Face, 4>> faces;  ///< Of each cell, opposite each vertex.
  /// Each rank that read the mesh has its own part. Else every rank has all of it.
  bool is_divided = false;
};

}  // namespace equipot
