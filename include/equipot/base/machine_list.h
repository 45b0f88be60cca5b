// Read-only lists that any rank may look into, and of which each machine holds a single copy.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <functional>
#include <initializer_list>
#include <memory>
#include <type_traits>
#include <vector>

#include "equipot/base/assert.h"
#include "equipot/base/parallel.h"

namespace equipot {

/// Collective. The ranks' bytes one after another, where `starts` says, in memory that the ranks of a machine
/// share. If a machine has no room for that in /dev/shm, each of its ranks gets a copy. Freeing the memory is
/// not collective, as it would be with MPI's shared windows, so one rank may leave by an exception. One rank
/// calls `arrange` for each copy, before any other sees it.
std::shared_ptr<const void> join_on_machines(MPI_Comm comm, const void* own,
                                             const std::vector<std::size_t>& starts,
                                             const std::function<void(void*)>& arrange);

/// Every rank has its own copy of a shorter list, which is quicker made than shared memory.
constexpr std::size_t least_shared_bytes = 1 << 16;

/// Copies of a list refer to the same items.
template <typename Item>
class MachineList {
  static_assert(std::is_trivially_copyable_v<Item>);

 public:
  MachineList() = default;
  /// A list of this rank alone.
  MachineList(std::vector<Item> items) : MachineList(this_rank_alone, std::move(items)) {}
  MachineList(std::initializer_list<Item> items) : MachineList(std::vector(items)) {}
  /// Collective: the items of all ranks, in rank order, unless `arrange` puts them into another.
  MachineList(MPI_Comm comm, std::vector<Item> own,
              const std::function<void(Item* items, std::size_t count)>& arrange = {})
      : starts_{0} {
    std::vector<std::size_t> byte_starts{0};
    for (const std::size_t count : gather_to_all(comm, std::vector{own.size()})) {
      byte_starts.push_back(starts_.emplace_back(starts_.back() + count) * sizeof(Item));
    }
    const auto arrange_copy = [&](void* copy) {
      if (arrange) {
        arrange(static_cast<Item*>(copy), size());
      }
    };
    if (size_of(comm) > 1 && byte_starts.back() >= least_shared_bytes) {
      items_ =
          std::static_pointer_cast<const Item>(join_on_machines(comm, own.data(), byte_starts, arrange_copy));
    } else {
      const auto kept =
          std::make_shared<std::vector<Item>>(size_of(comm) > 1 ? gather_to_all(comm, own) : std::move(own));
      arrange_copy(kept->data());
      items_ = {kept, kept->data()};
    }
  }

  std::size_t size() const { return starts_.back(); }
  bool empty() const { return size() == 0; }
  const Item& operator[](std::size_t index) const { return items_.get()[index]; }
  const Item& at(std::size_t index) const {
    EQUIPOT_ASSERT(index < size());
    return items_.get()[index];
  }
  const Item* begin() const { return items_.get(); }
  const Item* end() const { return begin() + size(); }
  /// The index of the first item that a rank gave.
  std::size_t start_of(int rank) const { return starts_[rank]; }

 private:
  std::shared_ptr<const Item> items_;
  std::vector<std::size_t> starts_{0, 0};
};

/// Collective: make(0), ..., make(count - 1), of which each rank makes an equal run.
template <typename Make>
auto made_together(MPI_Comm comm, std::size_t count, const Make& make) {
  const Run run = equal_run(comm, count);
  std::vector<decltype(make(count))> own;
  own.reserve(run.size());
  for (std::size_t index = run.first; index < run.end; ++index) {
    own.push_back(make(index));
  }
  return MachineList<decltype(make(count))>(comm, std::move(own));
}

}  // namespace equipot
