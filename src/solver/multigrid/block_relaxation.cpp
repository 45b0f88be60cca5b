#include "equipot/solver/multigrid/block_relaxation.h"

#include <algorithm>

namespace equipot {
namespace {

/// A mesh has few kinds of line in any one place. Planes seldom share a pattern, and should not pile up.
constexpr std::size_t most_waiting_patterns = 16;

/// Appends `count` runs of `length` items each, taking one item from each run in turn.
template <typename Item>
void interleave(const Item* runs, std::size_t length, int count, std::vector<Item>& target) {
  for (std::size_t k = 0; k < length; ++k) {
    for (int run = 0; run < count; ++run) {
      target.push_back(runs[run * length + k]);
    }
  }
}

}  // namespace

template <typename Number>
void BlockRelaxation<Number>::reserve(std::size_t rows, std::size_t entries) {
  nodes_.reserve(rows + relaxing_lookahead);
  values_.reserve(rows + entries);
}

template <typename Number>
void BlockRelaxation<Number>::add_block(const int* nodes, const SparseRows<double>& factor) {
  Waiting& waiting = waiting_for(factor);
  const std::size_t first = waiting.values.size();
  waiting.nodes.insert(waiting.nodes.end(), nodes, nodes + factor.rows());
  waiting.values.insert(waiting.values.end(), factor.values.begin(), factor.values.end());
  for (int row = 0; row < factor.rows(); ++row) {
    const int diagonal = factor.starts[row + 1] - 1;
    waiting.values[first + diagonal] = static_cast<Number>(1 / factor.values[diagonal]);
  }
  if (++waiting.group.blocks == blocks_in_group) {
    store(waiting, blocks_in_group);
  }
}

template <typename Number>
auto BlockRelaxation<Number>::waiting_for(const SparseRows<double>& factor) -> Waiting& {
  for (Waiting& waiting : waiting_) {
    // The columns alone settle the pattern, since each row ends on its diagonal.
    const int* starts = &starts_[waiting.group.pattern];
    if (std::equal(factor.columns.begin(), factor.columns.end(), columns_.begin() + starts[0],
                   columns_.begin() + starts[waiting.group.rows])) {
      return waiting;
    }
  }
  if (waiting_.size() == most_waiting_patterns) {
    store(waiting_.front(), 1);
    waiting_.pop_front();
  }
  waiting_.push_back({{static_cast<int>(starts_.size()) - 1, factor.rows(), 0}, {}, {}});
  for (int row = 1; row <= factor.rows(); ++row) {
    starts_.push_back(static_cast<int>(columns_.size()) + factor.starts[row]);
  }
  columns_.insert(columns_.end(), factor.columns.begin(), factor.columns.end());
  return waiting_.back();
}

template <typename Number>
void BlockRelaxation<Number>::store(Waiting& waiting, int blocks) {
  const auto [pattern, rows, count] = waiting.group;
  const std::size_t entries = starts_[pattern + rows] - starts_[pattern];
  for (std::size_t first = 0; first < static_cast<std::size_t>(count); first += blocks) {
    groups_.push_back({pattern, rows, blocks});
    interleave(&waiting.nodes[first * rows], rows, blocks, nodes_);
    interleave(&waiting.values[first * entries], entries, blocks, values_);
    most_rows_ = std::max(most_rows_, rows * blocks);
  }
  waiting.group.blocks = 0;
  waiting.nodes.clear();
  waiting.values.clear();
}

template <typename Number>
void BlockRelaxation<Number>::finish() {
  for (Waiting& waiting : waiting_) {
    store(waiting, 1);
  }
  waiting_.clear();
  nodes_.resize(nodes_.size() + relaxing_lookahead, 0);
  columns_.shrink_to_fit();
}

template <typename Number>
void BlockRelaxation<Number>::advance(const Advance& how, Rows<const Number> residual, Rows<Number> x,
                                      int lanes) {
  scratch_.reshape(most_rows_, lanes);
  kernels_for<Number>(lanes).relax({groups_.data(), groups_.data() + groups_.size(), starts_.data(),
                                    columns_.data(), nodes_.data(), values_.data()},
                                   {how, residual, x, scratch_.data(), lanes});
}

template class BlockRelaxation<float>;
template class BlockRelaxation<double>;

}  // namespace equipot
