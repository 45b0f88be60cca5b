// Where to divide a line.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace equipot {

/// The indices of the sorted depths that stay when those closer than spacing(depth) are thinned out. The ends
/// of a wide gap always stay, so a thin bed is never merged into a thick one.
template <typename Spacing>
std::vector<std::size_t> thin_out(const std::vector<double>& depths, const Spacing& spacing) {
  std::vector<std::size_t> kept;
  for (std::size_t k = 0; k < depths.size(); ++k) {
    if (k == 0 || k + 1 == depths.size() || depths[k + 1] - depths[kept.back()] > spacing(depths[k])) {
      kept.push_back(k);
    }
  }
  return kept;
}

/// Adds cuts between the given ones, so that the integral of 1 / size is at most about 1 over each part.
template <typename Size>
std::vector<double> subdivide(std::vector<double> required, const Size& size) {
  std::sort(required.begin(), required.end());
  std::vector<double> cuts{required.front()};
  constexpr int steps_per_cell = 16;   // Of the integration.
  constexpr double coincident = 1e-5;  // Required cuts that are closer than this part of a cell are one.
  constexpr double oversize =
      0.15;  // The part of a cell that a gap may have to spare before it gets one more.
  for (const double end : required) {
    if (end - cuts.back() < coincident * size(end)) {
      continue;
    }
    std::vector<double> marks{cuts.back()};
    while (marks.back() < end) {
      marks.push_back(marks.back() + size(marks.back()) / steps_per_cell);
    }
    const std::size_t last = marks.size() - 1;
    const double steps = static_cast<double>(last) - (marks[last] - end) / (marks[last] - marks[last - 1]);
    const int parts = static_cast<int>(std::ceil(steps / steps_per_cell - oversize));
    for (int part = 1; part < parts; ++part) {
      const double at = steps * part / parts;
      const auto before = static_cast<std::size_t>(at);
      cuts.push_back(marks[before] + (at - std::floor(at)) * (marks[before + 1] - marks[before]));
    }
    cuts.push_back(end);
  }
  return cuts;
}

}  // namespace equipot
