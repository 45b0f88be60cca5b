#include "equipot/linalg/row_blocks.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "equipot/base/disjoint_sets.h"

namespace equipot {
namespace {

/// Of |a_ij| / sqrt(a_ii a_jj). On a real head this halves the iterations,
/// with blocks that add a twentieth to the entries; lower values gain less than their larger blocks cost.
constexpr double strong_coupling = 0.4;

struct Coupling {
  float strength;
  int row, column;
};

/// The strongest come first.
std::vector<Coupling> strong_couplings(const SparseRows<double>& matrix) {
  std::vector<Coupling> couplings;
  std::vector<float> scales(matrix.rows());
  const int* columns = matrix.columns.data();
  for (int row = 0; row < matrix.rows(); ++row) {
    const auto diagonal =
        std::find(columns + matrix.starts[row], columns + matrix.starts[row + 1], row) - columns;
    scales[row] = static_cast<float>(1 / std::sqrt(matrix.values[diagonal]));
    for (int k = matrix.starts[row]; k < diagonal; ++k) {
      if (const double strength = std::abs(matrix.values[k]) * scales[row] * scales[columns[k]];
          strength > strong_coupling) {
        couplings.push_back({static_cast<float>(strength), row, columns[k]});
      }
    }
  }
  std::sort(couplings.begin(), couplings.end(), [](const Coupling& a, const Coupling& b) {
    return std::tie(b.strength, a.row, a.column) < std::tie(a.strength, b.row, b.column);
  });
  return couplings;
}

/// For each row, the first of its block.
std::vector<int> block_leaders(const SparseRows<double>& matrix) {
  DisjointSets blocks(matrix.rows());
  std::vector<int> sizes(matrix.rows(), 1);
  for (const Coupling& coupling : strong_couplings(matrix)) {
    const auto [first, second] = std::minmax({blocks.lowest(coupling.row), blocks.lowest(coupling.column)});
    if (first != second && sizes[first] + sizes[second] <= most_block_rows) {
      blocks.join(first, second);
      sizes[first] += sizes[second];
    }
  }
  std::vector<int> leaders(matrix.rows());
  for (int row = 0; row < matrix.rows(); ++row) {
    leaders[row] = blocks.lowest(row);
  }
  return leaders;
}

void put_in_sweep_order(SparseRows<double>& matrix, const std::vector<int>& leaders) {
  std::vector<std::pair<int, double>> later;
  for (int row = 0; row < matrix.rows(); ++row) {
    later.assign(1, {});  // The diagonal.
    int place = matrix.starts[row];
    for (int k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k) {
      const std::pair entry(matrix.columns[k], matrix.values[k]);
      if (entry.first == row) {
        later[0] = entry;
      } else if (entry.first >= matrix.rows() || leaders[entry.first] > leaders[row]) {
        later.push_back(entry);
      } else {
        std::tie(matrix.columns[place], matrix.values[place]) = entry;
        ++place;
      }
    }
    for (const auto& entry : later) {
      std::tie(matrix.columns[place], matrix.values[place]) = entry;
      ++place;
    }
  }
}

}  // namespace

RowBlocks group_coupled_rows(SparseRows<double>& matrix) {
  const std::vector<int> leaders = block_leaders(matrix);
  put_in_sweep_order(matrix, leaders);
  std::vector<int> places(leaders.size(), 0);  // By leader: the block's size, and then its next free place.
  for (const int leader : leaders) {
    ++places[leader];
  }
  RowBlocks blocks;
  for (int row = 0; row < matrix.rows(); ++row) {
    if (leaders[row] == row) {
      if (places[row] == 1) {
        continue;
      }
      blocks.starts.push_back(blocks.starts.back() + places[row]);
      places[row] = static_cast<int>(blocks.rows.size());
      blocks.rows.resize(blocks.starts.back());
    }
    blocks.rows[places[leaders[row]]++] = row;
  }
  return blocks;
}

}  // namespace equipot
