// Finite elements against analytic solutions.
#pragma once

#include <mpi.h>

namespace equipot {

/// Collective. Logs tables of errors and convergence rates, and returns whether all are within their limits.
bool validate(MPI_Comm comm);

}  // namespace equipot
