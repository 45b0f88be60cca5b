// Cubed-sphere meshes (Ronchi, Iacono and Paolucci 1996) of nested ellipsoids, and of the space around them.
#pragma once

#include "equipot/mesh/forest.h"
#include "equipot/model/shells.h"

namespace equipot {

/// Boundary ids of these meshes.
constexpr int scalp_boundary = 0;
constexpr int far_boundary = 1;

/// At least two courses of cells lie between a small core and the innermost surface, and one beside a large
/// core.
enum class Core { small, large };

/// Whether that one course is no thicker than cells beneath the surface should be.
bool suits_large_core(int divisions);

/// A core cube inside columns of cells, `divisions` squared on each of its sides. A cell's material is the
/// index of its layer.
CoarseMesh shell_mesh(const Shells& shells, int divisions, Core core = Core::small);

/// Columns of cells from the surface to infinity.
CoarseMesh exterior_mesh(const Ellipsoid& surface, int divisions);

}  // namespace equipot
