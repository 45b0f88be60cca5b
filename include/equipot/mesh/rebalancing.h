// Refinement and fitting give some ranks more cells than others. This evens them out again.
#pragma once

#include "equipot/mesh/tetrahedron_part.h"

namespace equipot {

/// Collective. Gives each rank an equal run of the cells along a space-filling curve, with their curved edges
/// and their misfits. The mesh as a whole stays the same.
TetrahedronPart rebalanced(MPI_Comm comm, TetrahedronPart part);

}  // namespace equipot
