// Makes a mesh of tetrahedra follow the interfaces of an anatomy.
#pragma once

#include <mpi.h>

#include "equipot/mesh/tetrahedron_part.h"
#include "equipot/model/level_sets.h"

namespace equipot {

/// Collective. Takes the zero sets one after another. Vertices that are close to one move onto it, as in the
/// isosurface stuffing of Labelle and Shewchuk (2007), and the edges that still cross it are divided there,
/// as in the conformal decomposition of Noble, Newren and Lechman (2010). A vertex never leaves an interface,
/// so a layer between two zero sets stays closed however thin it is. Last, the edges on the interfaces are
/// curved.
///
/// The straight cells that are given must cover the anatomy and some air. Each cell that is left has its
/// region as its origin. The result does not depend on the partition.
void fit_to_interfaces(MPI_Comm comm, TetrahedronPart& part, const LevelSets& anatomy);

}  // namespace equipot
