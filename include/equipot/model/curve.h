// Morton's (1966) space-filling curve, along which equal runs of cells make a partition.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <vector>

#include "equipot/base/parallel.h"
#include "equipot/base/vector.h"

namespace equipot {

/// Indices of this rank's cells along the curve.
std::vector<int> curve_order(std::size_t count, const std::function<Vec3(std::size_t)>& center);

/// Takes cells that lie anywhere on the ranks of `world`, which is divided into groups. The ranks of each
/// group get equal runs of them along the curve.
class CurveDeal {
 public:
  /// Collective. Cells at one place of the curve follow their `number`, which no two share. Without it they
  /// follow the ranks and their indices.
  CurveDeal(MPI_Comm world, MPI_Comm group, std::size_t count, const std::function<Vec3(std::size_t)>& center,
            const std::function<std::size_t(std::size_t)>& number = {});

  /// This rank's cells that go to each rank, along the curve.
  std::vector<std::vector<int>> cells_by_rank() const;

  /// Collective: make(index), which a cell's present rank calls, for the cells of this rank's run.
  template <typename Make>
  auto operator()(const Make& make) const {
    using Item = decltype(make(std::size_t{}));
    std::vector<std::vector<Item>> lists(sent_.size());
    for (std::size_t rank = 0; rank < sent_.size(); ++rank) {
      lists[rank].reserve(sent_[rank].size());
      for (std::size_t k = sent_[rank].first; k < sent_[rank].end; ++k) {
        lists[rank].push_back(make(order_[k]));
      }
    }
    lists = send_to_ranks(world_, lists);
    std::vector<Item> run(places_.size());
    auto place = places_.begin();
    for (const std::vector<Item>& list : lists) {
      for (const Item& item : list) {
        run[*place++] = item;
      }
    }
    return run;
  }

 private:
  MPI_Comm world_;
  std::vector<int> order_;   // This rank's cells along the curve.
  std::vector<Run> sent_;    // Of those, to each rank.
  std::vector<int> places_;  // In this rank's run, of the cells as they come.
};

}  // namespace equipot
