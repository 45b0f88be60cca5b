// The Cholesky factors of a stiffness matrix, made straight from the cells' matrices by the multifrontal
// method (Duff and Reid 1983). All the work is on dense matrices, and nothing is assembled.
#pragma once

#include <vector>

#include "equipot/fem/medium.h"
#include "equipot/linalg/blas.h"
#include "equipot/solver/direct/elimination_tree.h"
#include "equipot/solver/preconditioner.h"

namespace equipot {

/// All calls are collective.
class FrontalFactors final : public Preconditioner {
 public:
  /// A pure Neumann problem is grounded at one node.
  FrontalFactors(const Space& space, const Coefficient& sigma);

  void apply(const double* b, double* x, int lanes) override;

  /// B A^-1 B^T, where each row of B is this rank's part of a load on the local nodes. That is Y^T Y with
  /// L Y = B^T, and a compact load makes Y zero but on the way from its cells to the root. So a thousand such
  /// loads cost less than the factorisation.
  std::vector<double> response(const SparseRows<double>& loads) const;

 private:
  void factorise(const Coefficient& sigma);
  /// A front's columns of L: the pivots' triangle, and below it the rest.
  blas::Matrix panel(std::size_t front) const {
    const Front& shape = tree_.fronts[front];
    return {panels_[front], shape.size(), shape.pivots};
  }
  /// With one row for each right-hand side: finishes those of the pivots, and updates the rest.
  void substitute(std::size_t front, const blas::Matrix& pivots, double keep, const blas::Matrix& rest) const;
  void gather_rest(const Front& front);
  void forward(int lanes);
  void backward(int lanes);

  const Space& space_;
  EliminationTree tree_;
  Block<double> storage_;
  std::vector<double*> panels_;
  Block<double> values_, rest_;  // Of a solve: by place, and of one front.
};

/// The indices in `all` of the items from `first` to `end`. Both lists rise.
inline std::vector<int> indices_within(const std::vector<int>& all, const int* first, const int* end) {
  std::vector<int> indices(end - first);
  int index = 0;
  for (int& found : indices) {
    while (all[index] != *first) {
      ++index;
    }
    found = index;
    ++first;
  }
  return indices;
}

}  // namespace equipot
