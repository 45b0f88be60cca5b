// Runs a case by finite elements.
#pragma once

#include <mpi.h>

#include "equipot/fem/accuracy.h"

namespace equipot {

class Study : public Approximation {
 public:
  /// Collective: hands over the results of the last compute(), with the fields if the case wants them.
  virtual Results finish() = 0;
};

/// Collective. A PetscSession must be running.
Results run_study(const Case& input, MPI_Comm comm);

/// Collective. Logs the size and the memory of the run, without solving.
void check_study(const Case& input, MPI_Comm comm);

}  // namespace equipot
