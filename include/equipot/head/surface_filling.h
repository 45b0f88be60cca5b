// Fills nested surfaces with tetrahedra, through Gmsh.
#pragma once

#include <functional>
#include <string>

#include "equipot/model/real_head.h"

namespace equipot {

/// Throws InputError if this build has no Gmsh. All ranks call it before one of them fills the surfaces, so
/// that they refuse the case alike.
void require_surface_filling(const std::string& case_file);

/// Not collective. The facets keep their shape, and are split to meet `size`, the length wanted for edges.
/// Throws RunError with Gmsh's reason if it fails.
Tetrahedra fill_surfaces(const NestedSurfaces& head, const std::function<double(const Vec3&)>& size);

}  // namespace equipot
