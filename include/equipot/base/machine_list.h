// Read-only lists that any rank may look into, and of which each machine holds a single copy.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <memory>
#include <type_traits>
#include <vector>

#include "equipot/base/parallel.h"

namespace equipot {

/// Collective. The ranks' bytes one after another, where `starts` says, in memory that the ranks of a machine
/// share. If a machine has no room for that in /dev/shm, each of its ranks gets a copy. Freeing the memory is
/// not collective, as it would be with MPI's shared windows, so one rank may leave by an exception.
std::shared_ptr<const void> join_on_machines(MPI_Comm comm, const void* own,
                                             const std::vector<std::size_t>& starts);

/// Copies of a list refer to the same items.
template <typename Item>
class MachineList {
  static_assert(std::is_trivially_copyable_v<Item>);

 public:
  MachineList() = default;
  /// A list of this rank alone.
  MachineList(std::vector<Item> items) : MachineList(this_rank_alone, std::move(items)) {}
  /// Collective: the items of all ranks, in rank order.
  MachineList(MPI_Comm comm, std::vector<Item> own) : starts_{0} {
    std::vector<std::size_t> byte_starts{0};
    for (const std::size_t count : gather_to_all(comm, std::vector{own.size()})) {
      byte_starts.push_back(starts_.emplace_back(starts_.back() + count) * sizeof(Item));
    }
    if (size_of(comm) > 1 && !empty()) {
      items_ = std::static_pointer_cast<const Item>(join_on_machines(comm, own.data(), byte_starts));
    } else {
      const auto kept = std::make_shared<const std::vector<Item>>(std::move(own));
      items_ = {kept, kept->data()};
    }
  }

  std::size_t size() const { return starts_.back(); }
  bool empty() const { return size() == 0; }
  const Item& operator[](std::size_t index) const { return items_.get()[index]; }
  const Item* begin() const { return items_.get(); }
  const Item* end() const { return begin() + size(); }
  /// The index of the first item that a rank gave.
  std::size_t start_of(int rank) const { return starts_[rank]; }

 private:
  std::shared_ptr<const Item> items_;
  std::vector<std::size_t> starts_{0, 0};
};

}  // namespace equipot
