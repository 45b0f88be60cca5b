#include "equipot/solver/multigrid/coarse_solver.h"

#include "equipot/base/parallel.h"
#include "equipot/fem/assembly.h"

namespace equipot {

CoarseSolver::CoarseSolver(MPI_Comm comm, Mat matrix, bool pure_neumann) : comm_(comm) {
  PetscInt first = 0;
  PetscInt end = 0;
  check(MatGetOwnershipRange(matrix, &first, &end));
  first_ = static_cast<int>(first);
  owned_ = static_cast<int>(end - first);
  counts_ = gather_to_all(comm, std::vector<int>{owned_});
  size_ = run_starts(counts_).back();
  if (size_ == 0) {
    return;
  }
  check(MatCreateRedundantMatrix(matrix, size_of(comm), PETSC_COMM_SELF, MAT_INITIAL_MATRIX, whole_.out()));
  if (pure_neumann) {
    ground_one_node(whole_);
  }
  check(MatSetOption(whole_, MAT_SPD, PETSC_TRUE));
  check(KSPCreate(PETSC_COMM_SELF, solver_.out()));
  check(KSPSetOptionsPrefix(solver_, "coarse_"));
  check(KSPSetOperators(solver_, whole_, whole_));
  check(KSPSetType(solver_, KSPPREONLY));
  PC factors = nullptr;
  check(KSPGetPC(solver_, &factors));
  check(PCSetType(factors, PCCHOLESKY));
  check(PCFactorSetMatOrderingType(factors, MATORDERINGND));
  check(KSPSetFromOptions(solver_));
  check(KSPSetUp(solver_));
}

// The ranks share the lanes out among them.
void CoarseSolver::solve_in_place(std::vector<double>& values, int lanes) {
  std::vector<double> all(static_cast<std::size_t>(size_) * lanes, 0.0);
  std::copy(values.begin(), values.end(), all.begin() + static_cast<std::ptrdiff_t>(first_) * lanes);
  sum_in_place(comm_, all);
  std::vector<double> b(size_);
  std::vector<double> x(size_);
  const PetscVector b_vector = wrap_vector(PETSC_COMM_SELF, b.size(), b.data());
  const PetscVector x_vector = wrap_vector(PETSC_COMM_SELF, x.size(), x.data());
  std::vector<double> solved(all.size(), 0.0);
  for (int lane = rank_of(comm_); lane < lanes && size_ > 0; lane += size_of(comm_)) {
    for (int row = 0; row < size_; ++row) {
      b[row] = all[row * lanes + lane];
    }
    check(KSPSolve(solver_, b_vector, x_vector));
    for (int row = 0; row < size_; ++row) {
      solved[row * lanes + lane] = x[row];
    }
  }
  std::vector<int> counts = counts_;
  for (int& count : counts) {
    count *= lanes;
  }
  MPI_Reduce_scatter(solved.data(), values.data(), counts.data(), MPI_DOUBLE, MPI_SUM, comm_);
}

}  // namespace equipot
