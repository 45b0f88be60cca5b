// Union-find (Tarjan 1975) in two stages: each rank joins its own nodes, and then all join the few parts that
// result, through their contacts.
#include "equipot/fem/components.h"

#include <algorithm>
#include <array>
#include <set>

#include "equipot/base/disjoint_sets.h"
#include "equipot/base/parallel.h"

namespace equipot {
namespace {

/// The part that each local node is in, counted from 0.
std::vector<int> local_parts(const Space& linear, int& count) {
  DisjointSets sets(linear.local_size());
  for (int cell = 0; cell < linear.mesh().cell_count(); ++cell) {
    const int* nodes = linear.nodes(cell);
    std::for_each_n(nodes, linear.element().node_count(), [&](int node) { sets.join(node, nodes[0]); });
  }
  const SparseRows<double>& constraints = linear.constraints();
  for (int row = 0; row < constraints.rows(); ++row) {
    for (int k = constraints.starts[row]; k < constraints.starts[row + 1]; ++k) {
      sets.join(linear.first_constrained() + row, constraints.columns[k]);
    }
  }
  std::vector<int> parts(linear.local_size(), -1);
  for (int node = 0; node < linear.local_size(); ++node) {
    int& of_root = parts[sets.lowest(node)];
    of_root = of_root < 0 ? count++ : of_root;
    parts[node] = of_root;
  }
  return parts;
}

}  // namespace

std::vector<int> connected_components(const Space& linear, const std::vector<int>& terminals) {
  MPI_Comm comm = linear.mesh().comm();
  const int terminal_count = 1 + *std::max_element(terminals.begin(), terminals.end());
  int count = 0;
  std::vector<int> parts = local_parts(linear, count);
  const int first = terminal_count + static_cast<int>(Halo::first_index(comm, count));
  for (int& part : parts) {
    part += first;
  }
  std::vector<int> beyond(linear.halo().ghosts());
  linear.halo().update(parts.data(), beyond.data());
  for (const DirichletNode& node : linear.dirichlet_nodes()) {
    beyond.push_back(terminals[node.boundary_id]);
  }
  std::set<std::array<int, 2>> contacts;
  for (std::size_t k = 0; k < beyond.size(); ++k) {
    contacts.insert({parts[linear.owned() + k], beyond[k]});
  }
  DisjointSets sets(terminal_count + static_cast<int>(sum_over(comm, count)));
  for (const auto& [a, b] : gather_to_all(comm, std::vector(contacts.begin(), contacts.end()))) {
    sets.join(a, b);
  }
  std::vector<int> components(linear.mesh().cell_count());
  for (int cell = 0; cell < linear.mesh().cell_count(); ++cell) {
    const int root = sets.lowest(parts[linear.nodes(cell)[0]]);
    components[cell] = root == sets.lowest(0) ? 0 : 1 + root;
  }
  return components;
}

}  // namespace equipot
