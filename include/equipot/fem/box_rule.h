// Gauss quadrature over a part of a cell or of one of its faces.
#pragma once

#include <array>
#include <vector>

#include "equipot/mesh/mesh.h"

namespace equipot {

/// A box in the unit cube that ReferenceCell::from_cube maps onto a cell.
struct CubeBox {
  Vec3 low, high;
  int face = -1;  ///< If it lies flat in a face.

  static CubeBox whole(int dimension) { return {{}, {1, 1, dimension == 3 ? 1.0 : 0.0}, -1}; }
  static CubeBox of_face(int dimension, int face);
  /// The lower or the upper half along an axis.
  CubeBox half(int axis, int side) const;
};

struct QuadraturePoint {
  Vec3 xi;
  MappedPoint mapped;
  double weight = 0;  ///< Volume, or area on a face.
  Vec3 normal;        ///< On a face: outward, of length 1.
};

struct BoxRule {
  BoxRule(const Mesh& mesh, int cell, const CubeBox& box, int points_per_axis);

  std::array<std::vector<double>, 3> grid;  ///< As Element::integrate takes it.
  std::vector<QuadraturePoint> points;
};

/// Rules that add up to a cut cell's part of a solid box; one rule if the cell is whole.
std::vector<BoxRule> rules_within(const Mesh& mesh, int cell, const CubeBox& box, int points_per_axis);

}  // namespace equipot
