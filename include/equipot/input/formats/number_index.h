// Items by the numbers that a file gives them, which may have gaps and any order.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace equipot::input {

/// It holds runs of consecutive numbers, of which most files have one.
class NumberIndex {
 public:
  void add(std::int64_t number) {
    if (runs_.empty() || runs_.back().index + runs_.back().length != count_ ||
        !runs_.back().goes_on_with(number)) {
      runs_.push_back({number, count_, 0});
    }
    ++runs_.back().length;
    ++count_;
  }
  std::size_t count() const { return count_; }

  /// After the last add(). Returns a number that was given twice, if there is one. Its first item then
  /// counts.
  std::optional<std::int64_t> sort() {
    std::sort(runs_.begin(), runs_.end());
    const auto overlap = std::adjacent_find(
        runs_.begin(), runs_.end(),
        [](const Numbers& a, const Numbers& b) { return a.offset_of(b.first) < a.length; });
    if (overlap == runs_.end()) {
      return std::nullopt;
    }
    const std::int64_t twice = std::next(overlap)->first;
    for (const Numbers& run : std::exchange(runs_, {})) {
      for (std::uint32_t k = 0; k < run.length; ++k) {
        runs_.push_back({run.first + k, run.index + k, 1});
      }
    }
    std::sort(runs_.begin(), runs_.end());
    runs_.erase(std::unique(runs_.begin(), runs_.end(),
                            [](const Numbers& a, const Numbers& b) { return a.first == b.first; }),
                runs_.end());
    return twice;
  }

  /// -1 if there is none.
  int find(std::int64_t number) const {
    const auto after =
        std::upper_bound(runs_.begin(), runs_.end(), number,
                         [](std::int64_t wanted, const Numbers& run) { return wanted < run.first; });
    if (after == runs_.begin()) {
      return -1;
    }
    const Numbers& run = *std::prev(after);
    return run.offset_of(number) < run.length ? static_cast<int>(run.index + run.offset_of(number)) : -1;
  }

 private:
  struct Numbers {
    std::int64_t first;
    std::uint32_t index, length;

    bool operator<(const Numbers& other) const {
      return std::pair(first, index) < std::pair(other.first, other.index);
    }
    std::uint64_t offset_of(std::int64_t number) const {
      return static_cast<std::uint64_t>(number) - static_cast<std::uint64_t>(first);
    }
    bool goes_on_with(std::int64_t number) const { return number > first && offset_of(number) == length; }
  };

  std::vector<Numbers> runs_;
  std::uint32_t count_ = 0;
};

}  // namespace equipot::input
