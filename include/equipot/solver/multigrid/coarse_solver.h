// The bottom of the multigrid: a small matrix that every rank holds whole and solves with PETSc.
#pragma once

#include <vector>

#include "equipot/linalg/petsc_handles.h"

namespace equipot {

/// Cholesky by default; the options prefix is "coarse_".
class CoarseSolver {
 public:
  /// `pure_neumann` says that constants are in the matrix's null space.
  CoarseSolver(MPI_Comm comm, Mat matrix, bool pure_neumann);

  template <typename Number>
  void solve(const Number* b, Number* x, int lanes) {
    std::vector<double> values(b, b + static_cast<std::size_t>(owned_) * lanes);
    solve_in_place(values, lanes);
    std::copy(values.begin(), values.end(), x);
  }

 private:
  void solve_in_place(std::vector<double>& values, int lanes);

  MPI_Comm comm_;
  int owned_ = 0, first_ = 0, size_ = 0;
  std::vector<int> counts_;
  PetscMatrix whole_;
  PetscKrylov solver_;
};

}  // namespace equipot
