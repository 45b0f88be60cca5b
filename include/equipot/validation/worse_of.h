// The running maximum of errors, for the validation and the tests.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace equipot {

/// The larger of two errors, where one that is no number counts as infinite. A NaN would be dropped by
/// std::max, and by MPI's maximum over ranks, and the check would pass.
inline double worse_of(double first, double second) {
  return std::isnan(first) || std::isnan(second) ? std::numeric_limits<double>::infinity()
                                                 : std::max(first, second);
}

}  // namespace equipot
