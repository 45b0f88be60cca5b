// Cheap approximate inverses, and the Chebyshev smoother that is built on them.
#pragma once

#include <memory>
#include <vector>

#include "equipot/solver/operators.h"

namespace equipot {

/// A symmetric positive definite approximation of an operator's inverse.
template <typename Number>
class Relaxation {
 public:
  virtual ~Relaxation() = default;
  /// Collective. x may be b.
  virtual void solve(const Number* b, Number* x, int lanes) = 0;
};

template <typename Number>
std::unique_ptr<Relaxation<Number>> point_relaxation(const std::vector<double>& diagonal);

/// Solves exactly along the lines (or in the planes) of nodes that Mesh::thin_axes joins. A line that crosses
/// ranks is solved whole on one of them, so the result does not depend on the partition.
template <typename Number>
std::unique_ptr<Relaxation<Number>> line_relaxation(const CellOperator<Number>& stiffness);

template <typename Number>
class Chebyshev {
 public:
  /// Damps the eigenvalues of the relaxed operator from the largest down to the largest over `range`.
  Chebyshev(MPI_Comm comm, Operator<Number>& matrix, std::unique_ptr<Relaxation<Number>> relaxation,
            int degree, double range);

  /// Improves x, or from_zero sets it. `work` has the size of x.
  void smooth(const Number* b, Number* x, Number* work, int lanes, bool from_zero);

 private:
  double largest_eigenvalue(MPI_Comm comm);

  Operator<Number>& matrix_;
  std::unique_ptr<Relaxation<Number>> relaxation_;
  int degree_;
  double center_ = 1, half_width_ = 0;
  Block<Number> step_;
};

}  // namespace equipot
