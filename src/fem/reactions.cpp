#include "equipot/fem/reactions.h"

#include <algorithm>

#include "equipot/fem/cell_matrix.h"

namespace equipot {

namespace {

void subtract_real_reactions(const Space& space, const Coefficient& sigma, const Block<double>& values,
                             Block<double>& load) {
  const SparseRows<double>& constraints = space.constraints();
  const auto is_dirichlet = [&](int node) {
    return node >= space.first_dirichlet() && node < space.first_constrained();
  };
  const auto depends_on_dirichlet = [&](int node) {
    const int row = node - space.first_constrained();
    return row < 0 ? is_dirichlet(node)
                   : std::any_of(constraints.columns.begin() + constraints.starts[row],
                                 constraints.columns.begin() + constraints.starts[row + 1], is_dirichlet);
  };
  const int size = space.element().node_count();
  const std::array<int, 2> starts{0, size};
  CellMatrix cell_matrix(space, sigma);
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    const int* nodes = space.nodes(cell);
    if (std::none_of(nodes, nodes + size, depends_on_dirichlet)) {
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

}  // namespace

void subtract_reactions(const Space& space, const Medium& medium, const NodalBatch& values,
                        NodalBatch& loads) {
  const Block<double>& block = values.block();
  EQUIPOT_ASSERT(block.rows() == static_cast<std::size_t>(space.local_size()) &&
                 values.batch().parts() == medium.parts());
  EQUIPOT_ASSERT(loads.block().rows() == block.rows() && loads.block().lanes() == block.lanes());
  subtract_real_reactions(space, medium.real, block, loads.block());
  if (medium.is_complex()) {
    Block<double> times_j(block.rows(), block.lanes());
    for (std::size_t k = 0; k < block.size(); k += 2) {
      times_j.data()[k] = -block.data()[k + 1];
      times_j.data()[k + 1] = block.data()[k];
    }
    subtract_real_reactions(space, medium.combination(0, 1), times_j, loads.block());
  }
}

}  // namespace equipot
