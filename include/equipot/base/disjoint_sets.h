// Union-find with path halving (Tarjan and van Leeuwen 1984). Boost's is out of reach where a site has only
// the copy inside deal.II.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

namespace equipot {

class DisjointSets {
 public:
  explicit DisjointSets(std::size_t count) : parents_(count) {
    std::iota(parents_.begin(), parents_.end(), 0);
  }

  /// The lowest member of an item's set.
  int lowest(int item) {
    while (parents_[item] != item) {
      item = parents_[item] = parents_[parents_[item]];
    }
    return item;
  }

  void join(int a, int b) {
    a = lowest(a);
    b = lowest(b);
    parents_[std::max(a, b)] = std::min(a, b);
  }

 private:
  std::vector<int> parents_;
};

}  // namespace equipot
