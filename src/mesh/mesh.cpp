#include "equipot/mesh/mesh.h"

#include "equipot/base/parallel.h"

namespace equipot {

std::int64_t Mesh::global_cell_count() const {
  return static_cast<std::int64_t>(sum_over(comm_, cell_count()));
}

Ball Mesh::bounds(int cell) const {
  return ball_around(reference_, [&](const Vec3& xi) { return map(cell, xi).position; });
}

}  // namespace equipot
