#include "equipot/model/curve.h"

#include <numeric>

#include "equipot/model/triangles.h"

namespace equipot {
namespace {

/// A cell's place on the curve is in the upper half of its key, and its number in the lower.
using CurveKey = std::uint64_t;
constexpr unsigned bits_per_axis = 10;
constexpr unsigned number_bits = 32;

/// Moves bit k of a coordinate below 1024 to bit 3 k.
CurveKey spread_bits(double coordinate) {
  auto bits = static_cast<CurveKey>(coordinate);
  bits = (bits | bits << 16U) & 0x030000FFU;
  bits = (bits | bits << 8U) & 0x0300F00FU;
  bits = (bits | bits << 4U) & 0x030C30C3U;
  return (bits | bits << 2U) & 0x09249249U;
}

/// Collective. The curve takes the bits of the three coordinates in turn.
std::vector<CurveKey> curve_keys(MPI_Comm comm, std::size_t count,
                                 const std::function<Vec3(std::size_t)>& center,
                                 const std::function<std::size_t(std::size_t)>& number) {
  Box box;
  for (std::size_t cell = 0; cell < count; ++cell) {
    box.include(center(cell));
  }
  box = box_of_ranks(comm, box);
  const double scale = box.longest_side() > 0 ? ((1U << bits_per_axis) - 1) / box.longest_side() : 0;
  const std::size_t first = count_before(comm, count);
  std::vector<CurveKey> keys(count);
  for (std::size_t cell = 0; cell < count; ++cell) {
    const Vec3 at = (center(cell) - box.low) * scale;
    keys[cell] = (spread_bits(at[0]) | spread_bits(at[1]) << 1U | spread_bits(at[2]) << 2U) << number_bits |
                 (number ? number(cell) : first + cell);
  }
  return keys;
}

/// Collective. For each of `counts`, how many of this rank's sorted keys are among that many lowest of all
/// ranks. The bounds are found bit by bit.
std::vector<std::size_t> own_among_lowest(MPI_Comm comm, const std::vector<CurveKey>& keys,
                                          const std::vector<std::size_t>& counts) {
  const auto own_below = [&](CurveKey bound) {
    return static_cast<std::size_t>(std::lower_bound(keys.begin(), keys.end(), bound) - keys.begin());
  };
  std::vector<CurveKey> bounds(counts.size(), 0);
  std::vector<double> below(counts.size());
  for (CurveKey bit = CurveKey{1} << (number_bits + 3 * bits_per_axis); bit > 0; bit /= 2) {
    std::transform(bounds.begin(), bounds.end(), below.begin(),
                   [&](CurveKey bound) { return static_cast<double>(own_below(bound + bit)); });
    sum_in_place(comm, below);
    for (std::size_t k = 0; k < bounds.size(); ++k) {
      bounds[k] += below[k] <= static_cast<double>(counts[k]) ? bit : 0;
    }
  }
  std::vector<std::size_t> own(counts.size());
  std::transform(bounds.begin(), bounds.end(), own.begin(), own_below);
  return own;
}

std::vector<int> sorting_order(const std::vector<CurveKey>& keys) {
  std::vector<int> order(keys.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](int a, int b) { return keys[a] < keys[b]; });
  return order;
}

}  // namespace

std::vector<int> curve_order(std::size_t count, const std::function<Vec3(std::size_t)>& center) {
  std::vector<CurveKey> keys = curve_keys(this_rank_alone, count, center, {});
  std::sort(keys.begin(), keys.end());
  std::vector<int> order(count);
  std::transform(keys.begin(), keys.end(), order.begin(),
                 [](CurveKey key) { return static_cast<int>(key & 0xFFFFFFFFU); });
  return order;
}

CurveDeal::CurveDeal(MPI_Comm world, MPI_Comm group, std::size_t count,
                     const std::function<Vec3(std::size_t)>& center,
                     const std::function<std::size_t(std::size_t)>& number)
    : world_(world) {
  const std::vector<CurveKey> keys = curve_keys(world, count, center, number);
  order_ = sorting_order(keys);
  std::vector<CurveKey> sorted(count);
  std::transform(order_.begin(), order_.end(), sorted.begin(), [&](int cell) { return keys[cell]; });
  const Run own = equal_run(group, static_cast<std::size_t>(sum_over(world, static_cast<double>(count))));
  const std::vector<std::size_t> ends =
      own_among_lowest(world, sorted, gather_to_all(world, std::vector{own.first, own.end}));
  for (std::size_t k = 0; k < ends.size(); k += 2) {
    sent_.push_back({ends[k], ends[k + 1]});
  }
  places_.resize(own.size());
  std::iota(places_.begin(), places_.end(), 0);
  const std::vector<int> arrivals = sorting_order((*this)([&](std::size_t cell) { return keys[cell]; }));
  for (std::size_t place = 0; place < arrivals.size(); ++place) {
    places_[arrivals[place]] = static_cast<int>(place);
  }
}

std::vector<std::vector<int>> CurveDeal::cells_by_rank() const {
  std::vector<std::vector<int>> lists;
  lists.reserve(sent_.size());
  for (const Run& run : sent_) {
    lists.emplace_back(order_.data() + run.first, order_.data() + run.end);
  }
  return lists;
}

}  // namespace equipot
