#include "equipot/fem/reactions.h"

#include <algorithm>

#include "equipot/fem/cell_matrix.h"

namespace equipot {

void subtract_reactions(const Space& space, const Coefficient& sigma, const Block<double>& values,
                        Block<double>& load) {
  const SparseRows<double>& constraints = space.constraints();
  const auto is_fixed = [&](int node) {
    return node >= space.first_fixed() && node < space.first_constrained();
  };
  const auto depends_on_fixed = [&](int node) {
    const int row = node - space.first_constrained();
    return row < 0 ? is_fixed(node)
                   : std::any_of(constraints.columns.begin() + constraints.starts[row],
                                 constraints.columns.begin() + constraints.starts[row + 1], is_fixed);
  };
  const int size = space.element().node_count();
  const std::array<int, 2> starts{0, size};
  CellMatrix cell_matrix(space, sigma);
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    const int* nodes = space.nodes(cell);
    if (std::none_of(nodes, nodes + size, depends_on_fixed)) {
      continue;
    }
    const std::vector<double>& matrix = cell_matrix.of(cell);
    for (int row = 0; row < size; ++row) {
      double* sums = load.row(nodes[row]);
      kernels_for<double>(load.lanes())
          .sparse(
              {1, starts.data(), nodes, &matrix[static_cast<std::size_t>(row) * size]},
              {{values.data(), nullptr, space.local_size()}, {sums, nullptr, 1}, sums, 1, -1, load.lanes()});
    }
  }
}

}  // namespace equipot
