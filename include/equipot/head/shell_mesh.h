// Cubed-sphere meshes (Ronchi, Iacono and Paolucci 1996) of nested ellipsoids, and of the space around them.
#pragma once

#include "equipot/mesh/forest.h"
#include "equipot/model/shells.h"

namespace equipot {

/// Boundary ids of these meshes.
constexpr int scalp_boundary = 0;
constexpr int far_boundary = 1;

/// A core cube inside columns of cells, `divisions` squared on each of its sides. A cell's material is the
/// index of its layer.
CoarseMesh shell_mesh(const Shells& shells, int divisions);

/// Columns of cells from the surface to infinity.
CoarseMesh exterior_mesh(const Ellipsoid& surface, int divisions);

}  // namespace equipot
