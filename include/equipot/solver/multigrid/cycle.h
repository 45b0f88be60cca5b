// The multigrid, in either precision, as the double-precision Krylov method sees it.
#pragma once

#include "equipot/linalg/lane_arithmetic.h"
#include "equipot/solver/multigrid/multigrid.h"
#include "equipot/solver/preconditioner.h"

namespace equipot {

template <typename Number>
class Cycle final : public Preconditioner {
 public:
  /// `assembled` is the matrix of `finest`, or null if that is matrix-free. See SolverRequest for
  /// `is_read_afar`.
  Cycle(Spaces& spaces, int degree, const Coefficient& sigma, const Operator<double>& finest, Mat assembled,
        bool is_read_afar);

  void apply(const double* b, double* x, int lanes) override;

  /// Collective: conjugate gradients wholly in the cycle's precision, until their own residual of each lane
  /// is below `tolerance` times `norms`, or stops falling. Returns the iterations; 0 if the multigrid has no
  /// smoothed level.
  int iterate(const double* b, const PerLane<double>& norms, double tolerance, int most_iterations,
              int lanes);
  /// x = keep x + the solution that iterate() has found, with the same norms.
  void add_solution(const PerLane<double>& norms, bool keep, double* x) const;

 private:
  /// Collective: each lane's part along the null space.
  PerLane<Number> means(const Number* values, int lanes) const;

  MPI_Comm comm_;
  int rows_;
  double mean_weight_;  // 0 unless the problem is pure Neumann.
  Multigrid<Number> multigrid_;
  Block<Number> b_, x_, direction_, sum_;
};

}  // namespace equipot
