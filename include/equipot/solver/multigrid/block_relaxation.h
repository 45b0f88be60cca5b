// Exact solves with many independent blocks of unknowns.
#pragma once

#include <deque>
#include <vector>

#include "equipot/linalg/block.h"
#include "equipot/linalg/sparse_rows.h"

namespace equipot {

/// Keeps the blocks' Cholesky factors, grouped by their patterns as BlockFactors describes.
template <typename Number>
class BlockRelaxation {
 public:
  /// For that many rows in all, and that many entries below their diagonals.
  void reserve(std::size_t rows, std::size_t entries);
  /// Row k of the factor belongs to nodes[k]. Its columns rise up to the diagonal, which comes last.
  void add_block(const int* nodes, const SparseRows<double>& factor);
  /// Call it after the last block.
  void finish();

  void advance(const Advance& how, Rows<const Number> residual, Rows<Number> x, int lanes);

 private:
  /// The blocks of one pattern that do not fill a group yet, one after another.
  struct Waiting {
    BlockGroup group;
    std::vector<int> nodes;
    std::vector<Number> values;
  };

  Waiting& waiting_for(const SparseRows<double>& factor);
  /// Stores the blocks in groups of that many.
  void store(Waiting& waiting, int blocks);

  std::deque<Waiting> waiting_;
  std::vector<BlockGroup> groups_;
  std::vector<int> starts_{0}, columns_, nodes_;
  std::vector<Number> values_;
  int most_rows_ = 0;
  Block<Number> scratch_;
};

}  // namespace equipot
