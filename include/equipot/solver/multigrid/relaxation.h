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

/// The Cholesky factors of independent blocks of unknowns, which are added one after another.
template <typename Number>
class BlockRelaxation {
 public:
  /// Its columns count from the block's first row, and rise up to the diagonal, which comes last.
  void add_row(int node, const int* columns, const double* values, int count);
  void end_block();
  void reserve(std::size_t rows, std::size_t entries);

  void advance(const Advance& how, Rows<const Number> residual, Rows<Number> x, int lanes);

 private:
  std::vector<int> nodes_, starts_{0};
  SparseRows<Number> lower_;
  std::vector<Number> inverse_diagonal_;
  int longest_ = 0;
  Block<Number> scratch_;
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
