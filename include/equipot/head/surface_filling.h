// Fills nested surfaces with tetrahedra, through Gmsh.
#pragma once

#include <functional>

#include "equipot/model/real_head.h"

namespace equipot {

/// Not collective. The facets keep their shape, and are split to meet `size`, the length wanted for edges.
/// Throws RunError with Gmsh's reason if it fails.
Tetrahedra fill_surfaces(const NestedSurfaces& head, const std::function<double(const Vec3&)>& size);

}  // namespace equipot
