// The part of `equipot validate` that concerns layered spheres.
#pragma once

#include <mpi.h>

namespace equipot {

/// Each is collective, logs one table, and returns whether its figures are within their limits.
bool validate_eccentricities(MPI_Comm comm);
bool validate_convergence(MPI_Comm comm);

}  // namespace equipot
