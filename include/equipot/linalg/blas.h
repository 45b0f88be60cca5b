// The few BLAS and LAPACK routines that the fronts need, on views of column-major matrices.
#pragma once

#include <cstddef>

namespace equipot::blas {

struct Matrix {
  double* values = nullptr;
  int rows = 0, columns = 0;
  int stride = rows;  ///< From one column to the next.

  double* column(int index) const { return values + static_cast<std::size_t>(index) * stride; }
  Matrix block(int row, int first_column, int row_count, int column_count) const {
    return {column(first_column) + row, row_count, column_count, stride};
  }
};

/// Overwrites the lower triangle with L, where L L^T = a. Returns false unless a is positive definite.
bool cholesky(const Matrix& a);
/// b = b L^-T, or b L^-1 if not `transposed`.
void divide(const Matrix& b, const Matrix& lower, bool transposed);
/// c = keep c - a b^T, or keep c - a b if not `transposed`.
void subtract_product(const Matrix& c, double keep, const Matrix& a, const Matrix& b, bool transposed);
/// The lower triangle of c = -a a^T.
void negative_square(const Matrix& c, const Matrix& a);

}  // namespace equipot::blas
