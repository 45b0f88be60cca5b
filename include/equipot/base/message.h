// Lists of plain values, sent from one rank to another.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "equipot/base/parallel.h"

namespace equipot {

/// Messages between two ranks arrive in the order in which they were sent.
class Partner {
 public:
  Partner(MPI_Comm comm, int rank) : comm_(comm), rank_(rank) {}

  template <typename Item>
  void send(const Item* items, std::size_t count) const {
    const PlainType type(sizeof(Item));
    for (std::size_t first = 0; first < count; first += longest) {
      MPI_Send(items + first, static_cast<int>(std::min(longest, count - first)), type.get(), rank_, tag,
               comm_);
    }
  }

  template <typename Item>
  void receive(Item* items, std::size_t count) const {
    const PlainType type(sizeof(Item));
    for (std::size_t first = 0; first < count; first += longest) {
      MPI_Recv(items + first, static_cast<int>(std::min(longest, count - first)), type.get(), rank_, tag,
               comm_, MPI_STATUS_IGNORE);
    }
  }

  /// For a receiver that does not know the length.
  template <typename Item>
  void send_list(const std::vector<Item>& items) const {
    const std::uint64_t count = items.size();
    send(&count, 1);
    send(items.data(), count);
  }

  template <typename Item>
  std::vector<Item> receive_list() const {
    std::uint64_t count = 0;
    receive(&count, 1);
    std::vector<Item> items(count);
    receive(items.data(), count);
    return items;
  }

 private:
  static constexpr int tag = 3;
  static constexpr std::size_t longest = std::size_t{1} << 26U;  // MPI counts in int.

  MPI_Comm comm_;
  int rank_;
};

}  // namespace equipot
