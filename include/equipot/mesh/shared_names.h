// Names of vertices, edges and faces that all ranks derive alike, and the exchange of values between the
// ranks that have the same name.
#pragma once

#include <mpi.h>

#include <cstdint>
#include <vector>

#include "equipot/base/parallel.h"

namespace equipot {

/// A name is a hash of 64 bits, so that ranks can add vertices without agreeing on numbers. Among a hundred
/// million of them, two coincide in one mesh out of 4,000, and only the few that ranks share are compared.
using Name = std::uint64_t;

/// The finaliser of SplitMix64 (Steele, Lea and Flood 2014).
constexpr Name scrambled(Name name) {
  name += 0x9E3779B97F4A7C15U;
  name = (name ^ (name >> 30U)) * 0xBF58476D1CE4E5B9U;
  name = (name ^ (name >> 27U)) * 0x94D049BB133111EBU;
  return name ^ (name >> 31U);
}

/// Of an edge, whichever way it runs, and of the vertex that divides it.
constexpr Name edge_name(Name a, Name b) {
  return scrambled(scrambled(a) + scrambled(b));
}

/// Each name has a home rank, where the ranks that share it meet (the rendezvous of Plimpton, Hendrickson and
/// Stewart 2004).
class SharedNames {
 public:
  /// Collective. Each item has its index in this rank's lists of values, and its name.
  SharedNames(MPI_Comm comm, const std::vector<std::pair<int, Name>>& items);

  /// Collective. Replaces the value of each item by the fold of `combine` over the values that all ranks have
  /// under its name, in the order of the ranks.
  template <typename Value, typename Combine>
  void merge(std::vector<Value>& values, const Combine& combine) const {
    std::vector<std::vector<Value>> lists(sent_.size());
    for (std::size_t home = 0; home < sent_.size(); ++home) {
      for (const int index : sent_[home]) {
        lists[home].push_back(values[index]);
      }
    }
    lists = send_to_ranks(comm_, lists);
    std::vector<Value> merged;
    for (std::size_t rank = 0; rank < lists.size(); ++rank) {
      for (std::size_t k = 0; k < lists[rank].size(); ++k) {
        if (const auto guest = static_cast<std::size_t>(guests_[rank][k]); guest == merged.size()) {
          merged.push_back(lists[rank][k]);
        } else {
          merged[guest] = combine(merged[guest], lists[rank][k]);
        }
      }
    }
    for (std::size_t rank = 0; rank < lists.size(); ++rank) {
      for (std::size_t k = 0; k < lists[rank].size(); ++k) {
        lists[rank][k] = merged[guests_[rank][k]];
      }
    }
    lists = send_to_ranks(comm_, lists);
    for (std::size_t home = 0; home < sent_.size(); ++home) {
      for (std::size_t k = 0; k < sent_[home].size(); ++k) {
        values[sent_[home][k]] = lists[home][k];
      }
    }
  }

  template <typename Value>
  void take_largest(std::vector<Value>& values) const {
    merge(values, [](const Value& a, const Value& b) { return a < b ? b : a; });
  }
  template <typename Value>
  void take_smallest(std::vector<Value>& values) const {
    merge(values, [](const Value& a, const Value& b) { return b < a ? b : a; });
  }

 private:
  MPI_Comm comm_;
  std::vector<std::vector<int>> sent_;    // The indices of this rank's items, by their home.
  std::vector<std::vector<int>> guests_;  // The names at home here, counted as they first come, by sender.
};

}  // namespace equipot
