// Cheap approximate inverses, and the Chebyshev smoother (Adams, Brezina, Hu and Tuminaro 2003) that is built
// on them.
#pragma once

#include <memory>
#include <vector>

#include "equipot/fem/operators.h"
#include "equipot/solver/multigrid/smoother.h"

namespace equipot {

/// A symmetric positive definite approximation of an operator's inverse.
template <typename Number>
class Relaxation {
 public:
  virtual ~Relaxation() = default;
  /// Collective. Relaxes the residual and advances x with it, in one pass.
  virtual void advance(const Advance& how, const Number* residual, Number* x, int lanes) = 0;
};

template <typename Number>
std::unique_ptr<Relaxation<Number>> point_relaxation(const std::vector<double>& diagonal);

/// Solves exactly along the lines (or in the planes) of nodes that Mesh::thin_axes joins. A line that crosses
/// ranks is solved whole on one of them, so the result does not depend on the partition.
template <typename Number>
std::unique_ptr<Relaxation<Number>> line_relaxation(const CellOperator<Number>& stiffness);

template <typename Number>
class Chebyshev final : public Smoother<Number> {
 public:
  /// Damps the eigenvalues of the relaxed operator from the largest down to the largest over `range`.
  Chebyshev(MPI_Comm comm, Operator<Number>& matrix, std::unique_ptr<Relaxation<Number>> relaxation,
            int degree, double range);

  void before(const Number* b, Number* x, Number* residual, int lanes, bool from_zero) override {
    smooth(b, x, residual, lanes, from_zero);
    matrix_.residual(b, x, residual, lanes);
  }
  void after(const Number* b, Number* x, Number* work, int lanes) override {
    smooth(b, x, work, lanes, false);
  }

 private:
  void smooth(const Number* b, Number* x, Number* work, int lanes, bool from_zero);
  double largest_eigenvalue(MPI_Comm comm);

  Operator<Number>& matrix_;
  std::unique_ptr<Relaxation<Number>> relaxation_;
  std::vector<double> steps_;
};

}  // namespace equipot
