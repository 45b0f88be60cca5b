// Small dense systems.
#pragma once

#include <cstddef>
#include <vector>

#include "equipot/base/vector.h"

namespace equipot {

/// Solves for one right-hand side; the matrix is row by row. Throws RunError if it is singular.
std::vector<Complex> solve_dense(std::size_t size, const std::vector<Complex>& matrix,
                                 const std::vector<Complex>& right);

}  // namespace equipot
