#include "equipot/borehole/borehole_size.h"

#include <algorithm>

#include "equipot/borehole/axial_degrees.h"
#include "equipot/borehole/borehole_slices.h"

namespace equipot {
namespace {

/// The cells that the planes add to one side of a ring, for y > 0. A plane passes through about 1.3 of them.
double added_slices(const BoreholeGrid& grid, const Slicing& slicing, const GridPlace& place, int side) {
  const int outer = place.ring - grid.mud_rings();
  const double reach = (outer < 0 ? grid.narrowest : grid.radii[outer]) * slicing.normal[0];
  const double middle = (grid.cuts[place.layer] + grid.cuts[place.layer + 1]) / 2 * slicing.normal[2];
  const double half = (grid.cuts[place.layer + 1] - grid.cuts[place.layer]) / 4 * slicing.normal[2];
  const PlaneRange range(slicing, middle - half - (side == 0 ? reach : 0),
                         middle + half + (side == 0 ? 0 : reach));
  return 1.3 * range.count(range.level_within(slice_level(grid, place)));
}

}  // namespace

BoreholeSize forecast_size(const Borehole& borehole, const BoreholeGrid& grid, int degree, int refinement) {
  const bool is_plane = grid.symmetry == Symmetry::rotational;
  const double halves = grid.symmetry == Symmetry::none ? 2 : 1;
  const double parts = std::pow(2, refinement);  // Of an edge.
  const double across = is_plane ? parts : parts * parts;
  const double sectors = is_plane ? 1 : halves * grid.sectors / 2;
  const Slicing slicing = grid.is_sliced ? borehole_slicing(borehole, grid) : Slicing();
  BoreholeSize size;
  for (int layer = 0; layer < grid.layers(); ++layer) {
    double section = 0;
    for (int ring = grid.has_core ? -1 : 0; ring < grid.rings(); ++ring) {
      const GridPlace place{layer, ring};
      const double whole = sectors * across * (ring < 0 && !is_plane ? 1 + grid.sectors / 16.0 : 1);
      const double added =
          grid.is_sliced ? halves * parts *
                               (added_slices(grid, slicing, place, 0) + added_slices(grid, slicing, place, 1))
                         : 0;
      // A slice shares no nodes with the cell beyond its plane.
      const double nodes = (whole * degree + added * (degree + 1)) * (is_plane ? 1 : degree);
      size.cells += (whole + added) * parts;
      size.unknowns += nodes * parts * axial_degree(grid.axial_share(layer, ring), degree);
      section += nodes;
    }
    size.section_nodes = std::max(size.section_nodes, section);
  }
  return size;
}

}  // namespace equipot
