#include "equipot/mesh/listed_mesh.h"

#include <algorithm>
#include <utility>

#include "equipot/base/parallel.h"

namespace equipot {
namespace {

std::uint64_t hash_of(const NodeKey& key) {
  std::uint64_t hash = 0;
  for (const int part : key) {
    hash = (hash ^ static_cast<std::uint32_t>(part)) * 0x9E3779B97F4A7C15U;
    hash ^= hash >> 29U;
  }
  return hash;
}

/// The arrays' own comparison calls memcmp, which takes a third of the numbering's time.
bool is_same(const NodeKey& a, const NodeKey& b) {
  return ((a[0] ^ b[0]) | (a[1] ^ b[1]) | (a[2] ^ b[2]) | (a[3] ^ b[3])) == 0;
}

/// Counts distinct keys in the order in which they come. It takes a third of the memory of a standard map.
class KeyCounter {
 public:
  int index_of(const NodeKey& key) {
    if (2 * keys_.size() >= slots_.size()) {
      slots_.assign(std::max<std::size_t>(64, 2 * slots_.size()), -1);
      for (std::size_t index = 0; index < keys_.size(); ++index) {
        slot(keys_[index]) = static_cast<int>(index);
      }
    }
    int& index = slot(key);
    if (index < 0) {
      index = static_cast<int>(keys_.size());
      keys_.push_back(key);
    }
    return index;
  }

  const std::vector<NodeKey>& keys() const { return keys_; }

 private:
  int& slot(const NodeKey& key) {
    for (std::size_t place = hash_of(key);; ++place) {
      int& index = slots_[place & (slots_.size() - 1)];
      if (index < 0 || is_same(keys_[index], key)) {
        return index;
      }
    }
  }

  std::vector<NodeKey> keys_;
  std::vector<int> slots_;
};

/// Each key goes to a home rank, which its hash names. There the ranks that share it meet.
class Rendezvous {
 public:
  Rendezvous(MPI_Comm comm, const std::vector<NodeKey>& keys) : comm_(comm) {
    const std::uint64_t ranks = size_of(comm);
    homes_.reserve(keys.size());
    for (const NodeKey& key : keys) {
      homes_.push_back(static_cast<int>((hash_of(key) >> 32U) % ranks));
    }
    KeyCounter guests;
    for (const std::vector<NodeKey>& list : send_home(keys)) {
      std::vector<int>& indices = guests_.emplace_back();
      indices.reserve(list.size());
      for (const NodeKey& key : list) {
        indices.push_back(guests.index_of(key));
      }
    }
    guest_count_ = guests.keys().size();
  }

  /// For each key, the value of the lowest rank that has it.
  std::vector<GlobalIndex> of_lowest_rank(std::vector<GlobalIndex> values) const {
    std::vector<std::vector<GlobalIndex>> lists = send_home(values);
    std::vector<GlobalIndex> first(guest_count_, -1);
    for (std::size_t rank = 0; rank < lists.size(); ++rank) {
      for (std::size_t k = 0; k < lists[rank].size(); ++k) {
        GlobalIndex& kept = first[guests_[rank][k]];
        kept = lists[rank][k] = kept < 0 ? lists[rank][k] : kept;
      }
    }
    lists = send_to_ranks(comm_, lists);
    std::vector<std::size_t> used(lists.size(), 0);
    for (std::size_t k = 0; k < values.size(); ++k) {
      values[k] = lists[homes_[k]][used[homes_[k]]++];
    }
    return values;
  }

 private:
  template <typename Item>
  std::vector<std::vector<Item>> send_home(const std::vector<Item>& items) const {
    std::vector<std::vector<Item>> outgoing(size_of(comm_));
    for (std::size_t k = 0; k < items.size(); ++k) {
      outgoing[homes_[k]].push_back(items[k]);
    }
    return send_to_ranks(comm_, outgoing);
  }

  MPI_Comm comm_;
  std::vector<int> homes_;
  std::vector<std::vector<int>> guests_;  // By the rank that sent them.
  std::size_t guest_count_ = 0;
};

}  // namespace

Numbering number_by_keys(MPI_Comm comm, int cells, int nodes_per_cell,
                         const std::function<NodeKey(int, int)>& key) {
  Numbering numbering;
  numbering.cell_nodes.reserve(static_cast<std::size_t>(cells) * nodes_per_cell);
  KeyCounter counter;
  for (int cell = 0; cell < cells; ++cell) {
    for (int node = 0; node < nodes_per_cell; ++node) {
      numbering.cell_nodes.push_back(counter.index_of(key(cell, node)));
    }
  }
  const GlobalIndex rank = rank_of(comm);
  std::vector<NodeKey> shared;
  std::vector<int> places;
  for (std::size_t index = 0; index < counter.keys().size(); ++index) {
    if (counter.keys()[index][3] >= 0) {
      shared.push_back(counter.keys()[index]);
      places.push_back(static_cast<int>(index));
    }
  }
  std::vector<GlobalIndex> numbers(counter.keys().size(), rank);
  counter = {};
  const Rendezvous rendezvous(comm, std::exchange(shared, {}));
  const auto take_from_lowest_rank = [&] {
    std::vector<GlobalIndex> values(places.size());
    std::transform(places.begin(), places.end(), values.begin(), [&](int place) { return numbers[place]; });
    values = rendezvous.of_lowest_rank(std::move(values));
    for (std::size_t k = 0; k < places.size(); ++k) {
      numbers[places[k]] = values[k];
    }
  };
  take_from_lowest_rank();
  numbering.owned = static_cast<int>(std::count(numbers.begin(), numbers.end(), rank));
  GlobalIndex next = Halo::first_index(comm, numbering.owned);
  for (GlobalIndex& owner : numbers) {
    owner = owner == rank ? next++ : 0;
  }
  take_from_lowest_rank();
  for (GlobalIndex& node : numbering.cell_nodes) {
    node = numbers[node];
  }
  return numbering;
}

}  // namespace equipot
