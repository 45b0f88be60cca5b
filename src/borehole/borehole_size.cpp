#include "equipot/borehole/borehole_size.h"

#include <algorithm>

#include "equipot/borehole/axial_degrees.h"
#include "equipot/borehole/bedding_planes.h"

namespace equipot {
namespace {

/// The cells that the planes add to one side of a ring, for y > 0.
double added_cut_cells(const BoreholeGrid& grid, const CuttingPlanes& cutting, const GridPlace& place,
                       int side) {
  constexpr double cells_per_plane = 1.3;  // That a plane passes through, on average.
  const int outer = place.ring - grid.mud_rings();
  const double reach = (outer < 0 ? grid.narrowest : grid.radii[outer]) * cutting.normal[0];
  const double middle = (grid.cuts[place.layer] + grid.cuts[place.layer + 1]) / 2 * cutting.normal[2];
  const double half = (grid.cuts[place.layer + 1] - grid.cuts[place.layer]) / 4 * cutting.normal[2];
  const PlaneRange range(cutting, middle - half - (side == 0 ? reach : 0),
                         middle + half + (side == 0 ? 0 : reach));
  return cells_per_plane * range.count(range.level_within(cut_level(grid, place)));
}

}  // namespace

BoreholeSize forecast_size(const Borehole& borehole, const BoreholeGrid& grid, int degree, int refinement) {
  const bool is_axisymmetric = grid.symmetry == Symmetry::rotational;
  const double halves = grid.symmetry == Symmetry::none ? 2 : 1;
  const double parts = std::pow(2, refinement);  // Of an edge.
  const double across = is_axisymmetric ? parts : parts * parts;
  const double sectors = is_axisymmetric ? 1 : halves * grid.sectors / 2;
  const CuttingPlanes cutting = grid.is_plane_cut ? bedding_planes(borehole, grid) : CuttingPlanes();
  BoreholeSize size;
  for (int layer = 0; layer < grid.layers(); ++layer) {
    double section = 0;
    for (int ring = grid.has_core ? -1 : 0; ring < grid.rings(); ++ring) {
      const GridPlace place{layer, ring};
      const double whole = sectors * across * (ring < 0 && !is_axisymmetric ? 1 + grid.sectors / 16.0 : 1);
      const double added =
          grid.is_plane_cut
              ? halves * parts *
                    (added_cut_cells(grid, cutting, place, 0) + added_cut_cells(grid, cutting, place, 1))
              : 0;
      // A cut cell shares no nodes with the cell beyond its plane.
      const double nodes = (whole * degree + added * (degree + 1)) * (is_axisymmetric ? 1 : degree);
      size.cells += (whole + added) * parts;
      size.unknowns += nodes * parts * axial_degree(grid.axial_share(layer, ring), degree);
      section += nodes;
    }
    size.section_nodes = std::max(size.section_nodes, section);
  }
  return size;
}

}  // namespace equipot
