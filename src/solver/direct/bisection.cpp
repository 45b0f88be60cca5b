#include "equipot/solver/direct/bisection.h"

#include <metis.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <numeric>

namespace equipot {
namespace {

/// Compressed rows, as METIS takes them.
struct CellGraph {
  std::vector<int> cells;
  std::vector<idx_t> starts{0}, neighbours, weights;

  void add(idx_t neighbour, idx_t weight) {
    neighbours.push_back(neighbour);
    weights.push_back(weight);
  }
  void end_row(int cell) {
    cells.push_back(cell);
    starts.push_back(static_cast<idx_t>(neighbours.size()));
  }
};

/// The weight of a cut is about the number of unknowns on it: an even cut parts n^2 / 4 pairs of the n cells
/// around an unknown. Cells that hardly touch are left unconnected.
CellGraph cell_graph(const std::vector<std::vector<int>>& cells, int unknowns) {
  std::vector<int> starts(unknowns + 2, 0);
  for (const std::vector<int>& nodes : cells) {
    std::for_each(nodes.begin(), nodes.end(), [&](int node) { ++starts[node + 2]; });
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<int> around(starts.back());
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    for (const int node : cells[cell]) {
      around[starts[node + 1]++] = static_cast<int>(cell);
    }
  }
  constexpr int unit = 1024;
  CellGraph graph;
  std::vector<int> shared(cells.size(), 0);
  std::vector<int> touched;
  for (int cell = 0; cell < static_cast<int>(cells.size()); ++cell) {
    for (const int node : cells[cell]) {
      const int count = starts[node + 1] - starts[node];
      for (int k = starts[node]; k < starts[node + 1] && count > 1; ++k) {
        if (shared[around[k]] == 0) {
          touched.push_back(around[k]);
        }
        shared[around[k]] += std::max(4 * unit / (count * count), 1);
      }
    }
    for (const int other : touched) {
      const std::size_t scale = std::min(cells[cell].size(), cells[other].size());
      constexpr double weakest_contact = 0.015;  // Lighter edges would only slow METIS down.
      if (other != cell && shared[other] > weakest_contact * unit * static_cast<double>(scale)) {
        graph.add(other, 1 + shared[other] / (unit / 4));
      }
      shared[other] = 0;
    }
    touched.clear();
    graph.end_row(cell);
  }
  return graph;
}

/// The side, 0 or 1, of each cell. Neither is empty.
std::vector<idx_t> halve(CellGraph& graph) {
  auto size = static_cast<idx_t>(graph.cells.size());
  std::vector<idx_t> sides(size, 0);
  if (size > 2 && !graph.neighbours.empty()) {
    std::array<idx_t, METIS_NOPTIONS> options{};
    METIS_SetDefaultOptions(options.data());
    options[METIS_OPTION_UFACTOR] = 250;  // Per mille of imbalance: a flat cut matters more than an even one.
    options[METIS_OPTION_NCUTS] = size > 500 ? 4 : (size > 50 ? 2 : 1);
    idx_t constraints = 1;
    idx_t parts = 2;
    idx_t cut = 0;
    const int status = METIS_PartGraphRecursive(
        &size, &constraints, graph.starts.data(), graph.neighbours.data(), nullptr, nullptr,
        graph.weights.data(), &parts, nullptr, nullptr, options.data(), &cut, sides.data());
    // METIS takes SIGTERM for an error of its own while it works, so a request to stop must be passed on.
    if (status == METIS_ERROR) {
      std::raise(SIGTERM);
    }
    if (status != METIS_OK) {
      std::fill(sides.begin(), sides.end(), 0);
    }
  }
  if (std::count(sides.begin(), sides.end(), sides.front()) == size) {
    std::fill(std::fill_n(sides.begin(), size / 2, 0), sides.end(), 1);
  }
  return sides;
}

void add_subtree(CellGraph graph, std::vector<int>& tree) {
  if (graph.cells.size() == 1) {
    tree.push_back(graph.cells.front());
    return;
  }
  const std::vector<idx_t> sides = halve(graph);
  std::array<CellGraph, 2> halves;
  std::array<idx_t, 2> counts{};
  std::vector<idx_t> renumbered(sides.size());
  std::transform(sides.begin(), sides.end(), renumbered.begin(),
                 [&](idx_t side) { return counts.at(side)++; });
  for (std::size_t row = 0; row < sides.size(); ++row) {
    CellGraph& half = halves.at(sides[row]);
    for (idx_t k = graph.starts[row]; k < graph.starts[row + 1]; ++k) {
      if (sides[graph.neighbours[k]] == sides[row]) {
        half.add(renumbered[graph.neighbours[k]], graph.weights[k]);
      }
    }
    half.end_row(graph.cells[row]);
  }
  add_subtree(std::move(halves[0]), tree);
  add_subtree(std::move(halves[1]), tree);
  tree.push_back(joined);
}

}  // namespace

std::vector<int> bisect_cells(const std::vector<std::vector<int>>& cells, int unknowns) {
  std::vector<int> tree;
  if (!cells.empty()) {
    add_subtree(cell_graph(cells, unknowns), tree);
  }
  return tree;
}

}  // namespace equipot
