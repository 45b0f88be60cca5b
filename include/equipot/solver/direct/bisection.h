// Halves a set of cells again and again, each time through as few unknowns as METIS (Karypis and Kumar 1998)
// can find.
#pragma once

#include <vector>

namespace equipot {

/// Marks the place where the two latest subtrees are joined.
constexpr int joined = -1;

/// `cells` has a row for each cell, which lists its unknowns. Returns the tree in postfix order: cells, and
/// `joined` after every two subtrees.
std::vector<int> bisect_cells(const std::vector<std::vector<int>>& cells, int unknowns);

}  // namespace equipot
