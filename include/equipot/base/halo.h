// The exchange of values between the ranks that own them and the ranks that hold copies.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace equipot {

using GlobalIndex = std::int64_t;

/// Each rank owns one run of consecutive indices, in rank order, and holds ghosts of some others.
/// Every index has `lanes` consecutive values.
class Halo {
 public:
  Halo() = default;
  /// `wanted` may hold repeats and owned indices; the others become the ghosts, in rising order.
  Halo(MPI_Comm comm, int owned, std::vector<GlobalIndex> wanted);

  /// The first index of a rank that owns `owned` of them.
  static GlobalIndex first_index(MPI_Comm comm, int owned);

  MPI_Comm comm() const { return comm_; }
  int owned() const { return owned_; }
  int ghosts() const { return static_cast<int>(ghosts_.size()); }
  GlobalIndex global_size() const { return starts_.back(); }
  GlobalIndex first() const { return first_; }
  int owner_of(GlobalIndex index) const;

  /// Local indices count the owned ones, then the ghosts.
  GlobalIndex to_global(int local) const { return local < owned_ ? first_ + local : ghosts_[local - owned_]; }
  int to_local(GlobalIndex index) const {
    return index >= first_ && index < first_ + owned_ ? static_cast<int>(index - first_) : find_ghost(index);
  }

  /// Copies the owners' values into the ghosts.
  template <typename Value>
  void update(const Value* owned, Value* ghosts, int lanes = 1) const {
    const std::size_t bytes = sizeof(Value) * lanes;
    buffer_.resize(shared_.size() * bytes);
    for (std::size_t k = 0; k < shared_.size(); ++k) {
      std::memcpy(&buffer_[k * bytes], owned + static_cast<std::size_t>(shared_[k]) * lanes, bytes);
    }
    transfer(borrowers_, buffer_.data(), lenders_, ghosts, bytes);
  }

  /// Calls merge(owner's value, ghost's value) for every ghost.
  template <typename Value, typename Merge>
  void merge(Value* owned, const Value* ghosts, int lanes, Merge merge_one) const {
    buffer_.resize(shared_.size() * sizeof(Value) * lanes);
    transfer(lenders_, ghosts, borrowers_, buffer_.data(), sizeof(Value) * lanes);
    const auto* received = reinterpret_cast<const Value*>(buffer_.data());
    for (const int index : shared_) {
      Value* target = owned + static_cast<std::size_t>(index) * lanes;
      for (int lane = 0; lane < lanes; ++lane) {
        merge_one(target[lane], *received++);
      }
    }
  }

  /// Adds the ghosts to their owners.
  template <typename Value>
  void accumulate(Value* owned, const Value* ghosts, int lanes = 1) const {
    merge(owned, ghosts, lanes, [](Value& sum, Value term) { sum += term; });
  }

 private:
  struct Neighbour {
    int rank, first, count;
  };

  int find_ghost(GlobalIndex index) const;
  void transfer(const std::vector<Neighbour>& receivers, const void* outgoing,
                const std::vector<Neighbour>& senders, void* incoming, std::size_t bytes) const;

  MPI_Comm comm_ = MPI_COMM_NULL;
  int owned_ = 0;
  GlobalIndex first_ = 0;
  std::vector<GlobalIndex> starts_{0};
  std::vector<GlobalIndex> ghosts_;
  std::vector<int> shared_;           // The owned indices that others hold, by borrower.
  std::vector<Neighbour> lenders_;    // Runs of ghosts_.
  std::vector<Neighbour> borrowers_;  // Runs of shared_.
  mutable std::vector<unsigned char> buffer_;
};

}  // namespace equipot
