// Starts and ends PETSc.
#pragma once

#include <mpi.h>

#include <string>
#include <vector>

namespace equipot {

/// Construct one after MPI_Init and before any solver. If the calling program has started PETSc itself, this
/// only adds the options. Else it is collective over `comm`.
class PetscSession {
 public:
  explicit PetscSession(const std::vector<std::string>& options, MPI_Comm comm = MPI_COMM_WORLD);
  ~PetscSession();
  PetscSession(const PetscSession&) = delete;
  PetscSession& operator=(const PetscSession&) = delete;

 private:
  bool started_here_ = false;
  std::vector<std::string> words_;  // PETSc keeps pointers to its command line.
  std::vector<char*> arguments_;
};

}  // namespace equipot
