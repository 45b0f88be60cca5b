// Reading a case on several ranks.
#pragma once

#include <mpi.h>

#include "equipot/model/case.h"

namespace equipot {

/// Collective. For a real head, gives every rank the sources and sensors that rank 0 alone has read.
void share_from_anatomy(MPI_Comm comm, Case& problem);

}  // namespace equipot
