#include "equipot/linalg/blas.h"

#include <algorithm>

// Fortran's names and conventions, which every implementation has; the last arguments are the strings'
// lengths. NOLINTBEGIN(readability-identifier-naming,readability-named-parameter)
extern "C" {
void dpotrf_(const char*, const int*, double*, const int*, int*, std::size_t);
void dtrsm_(const char*, const char*, const char*, const char*, const int*, const int*, const double*,
            const double*, const int*, double*, const int*, std::size_t, std::size_t, std::size_t,
            std::size_t);
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*, const double*,
            const int*, const double*, const int*, const double*, double*, const int*, std::size_t,
            std::size_t);
void dsyrk_(const char*, const char*, const int*, const int*, const double*, const double*, const int*,
            const double*, double*, const int*, std::size_t, std::size_t);
}
// NOLINTEND(readability-identifier-naming,readability-named-parameter)

namespace equipot::blas {
namespace {

constexpr double one = 1;
constexpr double minus_one = -1;
constexpr double zero = 0;

/// A stride of 0 is an error even where the matrix is empty.
int stride_of(const Matrix& matrix) {
  return std::max(matrix.stride, 1);
}

}  // namespace

bool cholesky(const Matrix& a) {
  const int stride = stride_of(a);
  int failure = 0;
  dpotrf_("L", &a.rows, a.values, &stride, &failure, 1);
  return failure == 0;
}

// Halving the triangle turns most of the work into products, which run several times faster.
void divide(const Matrix& b, const Matrix& lower, bool transposed) {
  if (const int half = b.columns / 32 * 16; half > 0) {
    const int rest = b.columns - half;
    const Matrix left = b.block(0, 0, b.rows, half);
    const Matrix right = b.block(0, half, b.rows, rest);
    const Matrix top = lower.block(0, 0, half, half);
    const Matrix bottom = lower.block(half, half, rest, rest);
    divide(transposed ? left : right, transposed ? top : bottom, transposed);
    subtract_product(transposed ? right : left, 1, transposed ? left : right,
                     lower.block(half, 0, rest, half), transposed);
    divide(transposed ? right : left, transposed ? bottom : top, transposed);
    return;
  }
  const int b_stride = stride_of(b);
  const int lower_stride = stride_of(lower);
  dtrsm_("R", "L", transposed ? "T" : "N", "N", &b.rows, &b.columns, &one, lower.values, &lower_stride,
         b.values, &b_stride, 1, 1, 1, 1);
}

void subtract_product(const Matrix& c, double keep, const Matrix& a, const Matrix& b, bool transposed) {
  const int a_stride = stride_of(a);
  const int b_stride = stride_of(b);
  const int c_stride = stride_of(c);
  dgemm_("N", transposed ? "T" : "N", &c.rows, &c.columns, &a.columns, &minus_one, a.values, &a_stride,
         b.values, &b_stride, &keep, c.values, &c_stride, 1, 1);
}

void negative_square(const Matrix& c, const Matrix& a) {
  const int a_stride = stride_of(a);
  const int c_stride = stride_of(c);
  dsyrk_("L", "N", &c.rows, &a.columns, &minus_one, a.values, &a_stride, &zero, c.values, &c_stride, 1, 1);
}

}  // namespace equipot::blas
