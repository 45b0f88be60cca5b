// Runs a case by finite elements.
#pragma once

#include <mpi.h>

#include "equipot/fem/accuracy.h"
#include "equipot/study/tasks.h"

namespace equipot {

/// It lives on one group of ranks, Tasks::comm().
class Study : public Approximation {
 public:
  /// Collective: hands over the results of the last compute(), with the fields if the case wants them.
  virtual Results finish() = 0;
};

/// Collective. A PetscSession must be running.
Results run_study(const Case& input, MPI_Comm comm, const RunControl& control = {});

/// Collective. Logs the size and the memory of the run, without solving.
void check_study(const Case& input, MPI_Comm comm);

}  // namespace equipot
