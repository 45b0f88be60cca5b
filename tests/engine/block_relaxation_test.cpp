// The solves with many small Cholesky factors, in every way in which their blocks can be grouped.
#include "equipot/solver/multigrid/block_relaxation.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <random>

namespace equipot {
namespace {

SparseRows<double> random_band(int rows, int width, std::mt19937& random) {
  std::uniform_real_distribution<double> uniform(-0.3, 0.3);
  SparseRows<double> factor;
  for (int row = 0; row < rows; ++row) {
    for (int column = std::max(0, row - width); column <= row; ++column) {
      factor.add(column, uniform(random) + (column == row ? 1 : 0));
    }
    factor.end_row();
  }
  return factor;
}

/// b += L L^T x on the nodes of one block.
void add_product(const SparseRows<double>& factor, const int* nodes, const Block<double>& x,
                 Block<double>& b) {
  for (int lane = 0; lane < x.lanes(); ++lane) {
    std::vector<double> half(factor.rows(), 0.0);
    for (int row = 0; row < factor.rows(); ++row) {
      for (int k = factor.starts[row]; k < factor.starts[row + 1]; ++k) {
        half[factor.columns[k]] += factor.values[k] * x.row(nodes[row])[lane];
      }
    }
    for (int row = 0; row < factor.rows(); ++row) {
      for (int k = factor.starts[row]; k < factor.starts[row + 1]; ++k) {
        b.row(nodes[row])[lane] += factor.values[k] * half[factor.columns[k]];
      }
    }
  }
}

TEST(BlockRelaxation, SolvesFullGroupsAndLeftOverBlocksOfManyPatterns) {
  constexpr int size = 2000;
  std::mt19937 random;
  std::vector<int> nodes(size);
  std::iota(nodes.begin(), nodes.end(), 0);
  std::shuffle(nodes.begin(), nodes.end(), random);
  for (const int lanes : {1, 2, 8, 16}) {
    Block<double> x(size, lanes);
    Block<double> b(size, lanes);
    std::generate_n(x.data(), x.size(),
                    [&] { return std::uniform_real_distribution<double>(-1, 1)(random); });
    BlockRelaxation<double> relaxation;
    // Every other block has the same pattern. The rest have more patterns than can wait for their groups.
    for (int first = 0, block = 0; first < size; ++block) {
      const bool is_usual = block % 2 == 0;
      const int rows = std::min(is_usual ? 7 : 1 + block % 23, size - first);
      const SparseRows<double> factor = random_band(rows, is_usual ? 2 : block % 3, random);
      relaxation.add_block(&nodes[first], factor);
      add_product(factor, &nodes[first], x, b);
      first += rows;
    }
    relaxation.finish();
    relaxation.advance({-1, true}, {b.data(), nullptr, size}, {x.data(), nullptr, size}, lanes);
    EXPECT_TRUE(std::all_of(x.data(), x.data() + x.size(), [](double rest) {
      return std::abs(rest) < 1e-10;
    })) << lanes;
  }
}

}  // namespace
}  // namespace equipot
