// Rank 0 alone reads a real head, and all ranks mesh it.
#pragma once

#include <mpi.h>

#include "equipot/model/case.h"

namespace equipot {

/// Collective. Gives the other ranks what they need of rank 0's head: the surfaces, the labels or their
/// splines, and an image of tensors; with `needs_scalp` that too. A mesh of tetrahedra stays empty on them.
Anatomy shared_anatomy(MPI_Comm comm, const Anatomy& own, bool needs_scalp);

}  // namespace equipot
