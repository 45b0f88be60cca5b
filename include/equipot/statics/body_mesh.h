// Curved cells that follow boxes, cylinders and spheres exactly, and that may reach to infinity.
#pragma once

#include "equipot/mesh/forest.h"
#include "equipot/statics/body_layout.h"

namespace equipot {

/// A cell's material is its region in `bodies`, or one more than the background's if it reaches to infinity.
/// Holes have no cells. Boundary ids are not set. In the plane the cells are 1 m thick.
CoarseMesh body_mesh(const Bodies& bodies, const BodyLayout& layout);

}  // namespace equipot
