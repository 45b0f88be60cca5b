// What rank 0 alone has read or made, for the other ranks.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "equipot/base/parallel.h"

namespace equipot {

template <typename Item>
void broadcast_value(MPI_Comm comm, Item& item) {
  static_assert(std::is_trivially_copyable_v<Item>);
  MPI_Bcast(&item, sizeof(Item), MPI_BYTE, 0, comm);
}

/// For a vector or a string.
template <typename List>
void broadcast_list(MPI_Comm comm, List& list) {
  static_assert(std::is_trivially_copyable_v<typename List::value_type>);
  std::size_t size = list.size();
  broadcast_value(comm, size);
  list.resize(size);
  MPI_Bcast(list.data(), static_cast<int>(size), PlainType(sizeof(typename List::value_type)).get(), 0, comm);
}

/// Collective over `world`, which is divided into groups. Gives the ranks of each group equal runs of
/// make(0),
/// ..., make(count - 1). Rank 0 of the world alone needs `count` and calls `make`; it holds one run at a
/// time.
template <typename Make>
auto deal_out(MPI_Comm world, MPI_Comm group, std::size_t count, const Make& make) {
  using Item = decltype(make(count));
  static_assert(std::is_trivially_copyable_v<Item>);
  constexpr int tag = 2;
  broadcast_value(world, count);
  const auto start = [&](int rank) { return count * rank / size_of(group); };
  const std::vector<std::size_t> ends =
      gather_to_all(world, std::vector{start(rank_of(group)), start(rank_of(group) + 1)});
  const auto length = [&](std::size_t rank) { return ends[2 * rank + 1] - ends[2 * rank]; };
  const PlainType type(sizeof(Item));
  std::vector<Item> run;
  if (rank_of(world) > 0) {
    run.resize(length(rank_of(world)));
    MPI_Recv(run.data(), static_cast<int>(run.size()), type.get(), 0, tag, world, MPI_STATUS_IGNORE);
    return run;
  }
  for (int rank = size_of(world) - 1; rank >= 0; --rank) {
    run.resize(length(rank));
    for (std::size_t k = 0; k < run.size(); ++k) {
      run[k] = make(ends[2 * rank] + k);
    }
    if (rank > 0) {
      MPI_Send(run.data(), static_cast<int>(run.size()), type.get(), rank, tag, world);
    }
  }
  return run;
}

}  // namespace equipot
