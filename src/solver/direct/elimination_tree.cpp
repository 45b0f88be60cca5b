#include "equipot/solver/direct/elimination_tree.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "equipot/base/message.h"
#include "equipot/solver/direct/bisection.h"

namespace equipot {
namespace {

/// In round k, each rank that is an odd multiple of 2^k hands what it has left to the one 2^k below. An
/// unknown that several ranks have is eliminated in the round that brings the last of them together.
struct SharedUnknown {
  GlobalIndex round = 0, index = 0;

  bool operator<(const SharedUnknown& other) const {
    return std::tie(round, index) < std::tie(other.round, other.index);
  }
};

/// The union of two rising lists.
template <typename Iterator>
auto united(Iterator a, Iterator a_end, Iterator b, Iterator b_end) {
  std::vector<typename Iterator::value_type> all;
  all.reserve((a_end - a) + (b_end - b));
  std::set_union(a, a_end, b, b_end, std::back_inserter(all));
  return all;
}

class TreeBuilder {
 public:
  explicit TreeBuilder(const Space& space) : space_(space), comm_(space.mesh().comm()) {}

  EliminationTree build() {
    list_unknowns();
    find_rounds();
    const std::vector<int> order = bisect_cells(cells_, space_.first_dirichlet());
    place_own_unknowns(order);
    place_shared_unknowns();
    for (std::size_t k = 0; k < order.size(); ++k) {
      add_front(order[k] == joined ? Front::Source::children : Front::Source::cell, order[k], ends_[k]);
    }
    if (order.empty()) {
      add_front(Front::Source::cell, -1, 0);
    }
    for (const Arrival& arrival : arrivals_) {
      Front& remote = tree_.fronts.emplace_back(Front{Front::Source::rank, arrival.rank, {}, 0});
      for (const SharedUnknown& unknown : arrival.unknowns) {
        remote.places.push_back(place_of(unknown));
      }
      unused_.push_back(tree_.fronts.size() - 1);
      add_front(Front::Source::children, -1, place_of({arrival.round + 1, 0}));
    }
    return std::move(tree_);
  }

 private:
  struct Arrival {
    int round, rank;
    std::vector<SharedUnknown> unknowns;
  };

  static constexpr int unshared = -1;

  void list_unknowns() {
    std::vector<int> latest(space_.first_dirichlet(), -1);
    cells_.resize(space_.mesh().cell_count());
    for (int cell = 0; cell < space_.mesh().cell_count(); ++cell) {
      std::for_each_n(space_.nodes(cell), space_.coupled_nodes(cell), [&](int node) {
        for_each_unknown(space_, node, [&](int unknown, double /*weight*/) {
          if (std::exchange(latest[unknown], cell) != cell) {
            cells_[cell].push_back(unknown);
          }
        });
      });
    }
  }

  /// Two ranks meet in the round of the highest bit in which they differ.
  void find_rounds() {
    const Halo& halo = space_.halo();
    rounds_.assign(halo.owned(), unshared);
    for (int ghost = halo.owned(); ghost < space_.first_dirichlet(); ++ghost) {
      rounds_.push_back(std::ilogb(rank_of(comm_) ^ halo.owner_of(halo.to_global(ghost))));
    }
    halo.merge(rounds_.data(), rounds_.data() + halo.owned(), 1,
               [](int& own, int other) { own = std::max(own, other); });
    halo.update(rounds_.data(), rounds_.data() + halo.owned());
  }

  /// An unknown is eliminated in the first front that holds all its cells.
  void place_own_unknowns(const std::vector<int>& order) {
    struct Subtree {
      std::size_t first;         // In the order.
      std::vector<int> pending;  // The unknowns whose last cell is in it, and whose first is not.
    };
    std::vector<int> first(space_.first_dirichlet(), -1);
    std::vector<int> last(first);
    for (int k = 0; k < static_cast<int>(order.size()); ++k) {
      for (const int unknown : order[k] == joined ? std::vector<int>() : cells_[order[k]]) {
        first[unknown] = first[unknown] < 0 ? k : first[unknown];
        last[unknown] = k;
      }
    }
    tree_.place_of.resize(first.size());
    std::vector<Subtree> stack;
    for (std::size_t k = 0; k < order.size(); ++k) {
      if (order[k] == joined) {
        const std::vector<int> right = std::move(stack.back().pending);
        stack.pop_back();
        stack.back().pending.insert(stack.back().pending.end(), right.begin(), right.end());
      } else {
        const std::vector<int>& unknowns = cells_[order[k]];
        std::copy_if(unknowns.begin(), unknowns.end(),
                     std::back_inserter(stack.emplace_back(Subtree{k, {}}).pending), [&](int unknown) {
                       return last[unknown] == static_cast<int>(k) && rounds_[unknown] == unshared;
                     });
      }
      std::vector<int>& pending = stack.back().pending;
      const auto complete = std::stable_partition(pending.begin(), pending.end(), [&](int unknown) {
        return first[unknown] < static_cast<int>(stack.back().first);
      });
      std::for_each(complete, pending.end(), [&](int unknown) { tree_.place_of[unknown] = own_places_++; });
      pending.erase(complete, pending.end());
      ends_.push_back(own_places_);
    }
  }

  void place_shared_unknowns() {
    const auto name_of = [&](int node) {
      return SharedUnknown{rounds_[node], space_.halo().to_global(node)};
    };
    for (int node = 0; node < space_.first_dirichlet(); ++node) {
      if (rounds_[node] != unshared) {
        shared_.push_back(name_of(node));
      }
    }
    std::sort(shared_.begin(), shared_.end());
    const int rank = rank_of(comm_);
    for (int round = 0, step = 1; step < size_of(comm_) && tree_.parent_rank < 0; ++round, step *= 2) {
      if (rank % (2 * step) != 0) {
        tree_.parent_rank = rank - step;
        Partner(comm_, rank - step)
            .send_list(std::vector(shared_.begin() + (place_of({round, 0}) - own_places_), shared_.end()));
      } else if (rank + step < size_of(comm_)) {
        arrivals_.push_back({round, rank + step, Partner(comm_, rank + step).receive_list<SharedUnknown>()});
        std::vector<SharedUnknown>& arrived = arrivals_.back().unknowns;
        shared_ = united(shared_.begin(), shared_.end(), arrived.begin(), arrived.end());
      }
    }
    tree_.places = own_places_ + static_cast<int>(shared_.size());
    for (int node = 0; node < space_.first_dirichlet(); ++node) {
      tree_.place_of[node] = rounds_[node] == unshared ? tree_.place_of[node] : place_of(name_of(node));
    }
  }

  int place_of(const SharedUnknown& unknown) const {
    return own_places_ +
           static_cast<int>(std::lower_bound(shared_.begin(), shared_.end(), unknown) - shared_.begin());
  }

  /// Its pivots are the places below `end`.
  void add_front(Front::Source source, int origin, int end) {
    Front front{source, origin, {}, 0};
    if (source == Front::Source::children) {
      const Front& right = tree_.fronts[unused_.back()];
      const Front& left = tree_.fronts[unused_[unused_.size() - 2]];
      front.places = united(left.places.begin() + left.pivots, left.places.end(),
                            right.places.begin() + right.pivots, right.places.end());
      unused_.resize(unused_.size() - 2);
    } else if (origin >= 0) {
      front.places = std::move(cells_[origin]);
      for (int& place : front.places) {
        place = tree_.place_of[place];
      }
      std::sort(front.places.begin(), front.places.end());
    }
    front.pivots = static_cast<int>(std::lower_bound(front.places.begin(), front.places.end(), end) -
                                    front.places.begin());
    unused_.push_back(tree_.fronts.size());
    tree_.fronts.push_back(std::move(front));
  }

  const Space& space_;
  MPI_Comm comm_;
  std::vector<std::vector<int>> cells_;  // The unknowns of each.
  std::vector<int> rounds_;              // For each owned or ghost node.
  std::vector<int> ends_;                // Of each front's pivots.
  int own_places_ = 0;
  std::vector<SharedUnknown> shared_;  // Their places follow the rank's own.
  std::vector<Arrival> arrivals_;
  std::vector<std::size_t> unused_;  // Fronts that have no parent yet.
  EliminationTree tree_;
};

}  // namespace

EliminationTree dissect(const Space& space) {
  return TreeBuilder(space).build();
}

}  // namespace equipot
