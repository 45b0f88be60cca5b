// The cells of a borehole's grid.
#pragma once

#include "equipot/borehole/borehole_grid.h"
#include "equipot/mesh/forest.h"

namespace equipot {

constexpr int mandrel_boundary = 0;
constexpr int ground_boundary = 1;

/// Where a cell lies in the grid. Mesh::material holds it in coded form.
struct GridPlace {
  int layer = 0;
  int ring = 0;         ///< Negative in the core.
  int radial_axis = 0;  ///< The reference axis that points outwards.
  int cut_cell = -1;    ///< In a mesh cut by planes, the cell. It is not coded.

  int encode(const BoreholeGrid& grid) const {
    return (layer * (grid.rings() + 2) + ring + 2) * 2 + radial_axis;
  }
  static GridPlace decode(const BoreholeGrid& grid, int code) {
    return {code / 2 / (grid.rings() + 2), code / 2 % (grid.rings() + 2) - 2, code % 2};
  }
};

/// The face of a cell that lies on the core's circle, where the electrodes go; or -1.
int mandrel_face(const BoreholeGrid& grid, const Mesh& mesh, int cell);

/// Hexahedra, only for y > 0 under mirror symmetry; or under rotational symmetry quadrilaterals with x the
/// radius and z the depth.
CoarseMesh borehole_mesh(const BoreholeGrid& grid);

/// The cross-section of a grid with one layer and no shear, in the x-y plane.
CoarseMesh section_mesh(const BoreholeGrid& grid);

}  // namespace equipot
