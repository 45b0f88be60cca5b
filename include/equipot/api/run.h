// Runs a case by finite elements: the one place that knows all the applications.
#pragma once

#include <mpi.h>

#include "equipot/study/tasks.h"

namespace equipot {

/// Collective. A PetscSession must be running.
Results run_study(const Case& input, MPI_Comm comm, const RunControl& control = {});

/// Collective. Logs the size and the memory of the run, without solving.
void check_study(const Case& input, MPI_Comm comm);

}  // namespace equipot
