#include "equipot/linalg/dense.h"

#include <Eigen/LU>

#include "equipot/base/error.h"

namespace equipot {

std::vector<Complex> solve_dense(std::size_t size, const std::vector<Complex>& matrix,
                                 const std::vector<Complex>& right) {
  if (size == 0) {
    return {};
  }
  const auto n = static_cast<Eigen::Index>(size);
  const Eigen::MatrixXcd square = Eigen::Map<const Eigen::MatrixXcd>(matrix.data(), n, n).transpose();
  const Eigen::VectorXcd x = square.partialPivLu().solve(Eigen::Map<const Eigen::VectorXcd>(right.data(), n));
  if (!x.allFinite()) {
    throw RunError("a floating conductor is joined to nothing that fixes its potential");
  }
  return {x.begin(), x.end()};
}

}  // namespace equipot
