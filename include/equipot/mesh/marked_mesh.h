// Another mesh's cells, with other boundary faces and with periodic sides.
#pragma once

#include <vector>

#include "equipot/mesh/mesh.h"

namespace equipot {

/// The two sides at which a coordinate is `low` and `high` have the same values.
struct Period {
  int axis = 0;
  double low = 0, high = 0;
};

/// The faces may lie inside the mesh too, so that nodes can be fixed there.
class MarkedMesh final : public Mesh {
 public:
  /// `base` must outlive it. With periods it must have no hanging nodes.
  MarkedMesh(const Mesh& base, const std::vector<BoundaryFace>& faces, std::vector<Period> periods = {});

  MappedPoint map(int cell, const Vec3& xi) const override { return base_.map(cell, xi); }
  Ball bounds(int cell) const override { return base_.bounds(cell); }
  unsigned thin_axes(int cell) const override { return base_.thin_axes(cell); }
  /// Every rank holds the nodes of the periodic sides meanwhile. Throws InputError if the sides do not match.
  Numbering number(int degree) const override;

 private:
  const Mesh& base_;
  std::vector<Period> periods_;
};

}  // namespace equipot
