// Loops over whole blocks with one number for each lane. Lane counts divide most_lanes, so loops of that
// fixed width, which vectorise, keep the lanes apart.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "equipot/base/parallel.h"
#include "equipot/linalg/block.h"

#ifdef __clang__
#define EQUIPOT_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define EQUIPOT_INDEPENDENT _Pragma("GCC ivdep")
#endif

namespace equipot {

/// Repeats itself if the block has fewer lanes.
template <typename Number>
using PerLane = std::array<Number, most_lanes>;

/// Calls visit(index, index % most_lanes) for every index below `size`. The calls must be independent.
template <typename Visit>
void for_each_entry(std::size_t size, const Visit& visit) {
  std::size_t start = 0;
  for (; start + most_lanes <= size; start += most_lanes) {
    EQUIPOT_INDEPENDENT for (int k = 0; k < most_lanes; ++k) {
      visit(start + k, k);
    }
  }
  for (std::size_t k = start; k < size; ++k) {
    visit(k, k - start);
  }
}

/// Collective: the sum of term(index, index % most_lanes) for each lane.
template <typename Number, typename Term>
PerLane<double> sum_by_lane(MPI_Comm comm, std::size_t size, int lanes, const Term& term) {
  constexpr std::size_t run = 256 * std::size_t{most_lanes};  // Short enough to sum in single precision.
  std::vector<double> sums(lanes, 0.0);
  for (std::size_t first = 0; first < size; first += run) {
    PerLane<Number> parts{};
    for_each_entry(std::min(run, size - first),
                   [&](std::size_t index, int k) { parts[k] += term(first + index, k); });
    for (int k = 0; k < most_lanes; ++k) {
      sums[k % lanes] += parts[k];
    }
  }
  sum_in_place(comm, sums);
  PerLane<double> result{};
  for (int k = 0; k < most_lanes; ++k) {
    result[k] = sums[k % lanes];
  }
  return result;
}

/// target = source * factors, which may be in place.
template <typename From, typename To>
void scale_lanes(std::size_t size, const From* source, const PerLane<double> factors, To* target) {
  for_each_entry(
      size, [=](std::size_t index, int k) { target[index] = static_cast<To>(source[index] * factors[k]); });
}

}  // namespace equipot
