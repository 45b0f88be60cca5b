// The order in which nested dissection (George 1973) eliminates the unknowns. Each rank halves its own cells
// again and again; above those trees, the ranks merge in pairs.
#pragma once

#include <cstddef>
#include <vector>

#include "equipot/fem/space.h"

namespace equipot {

/// A dense matrix on the unknowns that some cells share with the rest, and on those that it eliminates.
/// Unknowns are named by their place in the order of elimination.
struct Front {
  enum class Source {
    cell,      ///< The stiffness of the cell `origin`; of none, if that is negative.
    rank,      ///< What is left of the last front of the rank `origin`.
    children,  ///< What is left of the two latest fronts that have not been used yet.
  };

  Source source = Source::children;
  int origin = -1;
  std::vector<int> places;  ///< Rising. The pivots come first, and are consecutive.
  int pivots = 0;

  int size() const { return static_cast<int>(places.size()); }
  int rest() const { return size() - pivots; }
};

struct EliminationTree {
  std::vector<Front> fronts;  ///< Children before their parent.
  int parent_rank = -1;       ///< Takes over what is left of the last front. Rank 0 has none.
  std::vector<int> place_of;  ///< For each owned or ghost node.
  int places = 0;             ///< Theirs, and those of other ranks' nodes that pass through this one.
};

/// Collective.
EliminationTree dissect(const Space& space);

/// Calls visit(unknown, weight) for the unknowns that make up the value at a local node.
template <typename Visit>
void for_each_unknown(const Space& space, int node, const Visit& visit) {
  if (node < space.first_dirichlet()) {
    visit(node, 1.0);
  } else if (node >= space.first_constrained()) {
    const SparseRows<double>& constraints = space.constraints();
    const int row = node - space.first_constrained();
    for (int k = constraints.starts[row]; k < constraints.starts[row + 1]; ++k) {
      if (constraints.columns[k] < space.first_dirichlet()) {
        visit(constraints.columns[k], constraints.values[k]);
      }
    }
  }
}

}  // namespace equipot
