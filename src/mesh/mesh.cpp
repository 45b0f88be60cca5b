#include "equipot/mesh/mesh.h"

#include <algorithm>
#include <limits>

#include "equipot/base/parallel.h"

namespace equipot {

void take_largest_at_nodes(MPI_Comm comm, const Numbering& numbering, std::vector<int>& values) {
  const Halo halo(comm, numbering.owned, numbering.cell_nodes);
  std::vector<int> largest(halo.owned() + halo.ghosts(), std::numeric_limits<int>::min());
  const auto raise = [](int& own, int other) { own = std::max(own, other); };
  for (std::size_t k = 0; k < values.size(); ++k) {
    raise(largest[halo.to_local(numbering.cell_nodes[k])], values[k]);
  }
  halo.merge(largest.data(), largest.data() + halo.owned(), 1, raise);
  halo.update(largest.data(), largest.data() + halo.owned());
  std::transform(numbering.cell_nodes.begin(), numbering.cell_nodes.end(), values.begin(),
                 [&](GlobalIndex node) { return largest[halo.to_local(node)]; });
}

std::int64_t Mesh::global_cell_count() const {
  return static_cast<std::int64_t>(sum_over(comm_, cell_count()));
}

Ball Mesh::bounds(int cell) const {
  return ball_around(reference_, [&](const Vec3& xi) { return map(cell, xi).position; });
}

}  // namespace equipot
