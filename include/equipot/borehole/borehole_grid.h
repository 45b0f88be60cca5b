// Where the rings, sectors and layers of a borehole's mesh lie.
//
// Layers follow the beds: their coordinate is s = z + x tan(dip), the depth at which a bedding plane meets
// the hole's axis. Rings are about the tool's axis in the mud, and about the hole's outside.
#pragma once

#include <optional>
#include <vector>

#include "equipot/model/hole.h"

namespace equipot {

enum class Symmetry { rotational, mirror, none };

/// Mirror symmetry is about y = 0, where the tool must then lie.
Symmetry symmetry_of(const Borehole& borehole);

/// Whether the layers stay normal to the hole, and the beds cut their cells. Layers that follow steep beds
/// must be narrower in every direction, and soon cost more.
bool beds_cut_cells(const Borehole& borehole);
/// SP and sensitivities need each cell to be on one side of a front.
bool needs_plain_cells(const Borehole& borehole);

bool mud_varies(const Borehole& borehole);

/// Whether the hole is anywhere as wide as some bed's invaded zone.
bool wall_reaches_fronts(const Borehole& borehole);

struct GridRequest {
  Interval fine;             ///< The depths that the electrodes visit.
  double layer = 0;          ///< The thickness of layers there.
  double electrode_gap = 0;  ///< The shortest distance across the hole that the rings must resolve.
  /// Scales every simplification of the model: distant thin beds and close invasion radii are merged, the
  /// caliper is thinned out, and the last cells reach to infinity. It shrinks from step to step, so the
  /// estimate covers them.
  double coarseness = 1;
  int order = 1;                    ///< Of the elements, with refinements counted as degrees.
  std::optional<Interval> mandrel;  ///< Its ends, unless it is endless.
  std::vector<Interval> gaps;  ///< Long parts of `fine` that no electrode visits, in which the layers grow.
};

/// The outermost ring and layers end this many times farther out than they begin.
constexpr double infinity_ratio = 1e8;

struct BoreholeGrid {
  Symmetry symmetry = Symmetry::none;
  int sectors = 8;
  double shear = 0;  ///< tan(dip)
  bool is_plane_cut = false;
  bool lowers_degrees = false;  ///< Along the hole, in the outer rings.
  /// The rings that a washout displaces lie close on the wall, and return to their radii right beside it.
  bool hugs_wall = false;
  /// Where a front then passes through a cell, each quadrature point takes the conductivity of its own side.
  bool samples_fronts = false;
  /// Beds that are thinner than this part of their distance may share a cut cell.
  double laminate_share = 0;
  double weighty_distance = 0;  ///< Farther from the electrodes, the field counts ever less in the readings.
  double tool_x = 0, tool_y = 0;
  double core_radius = 0;  ///< The mandrel's, or that of a circle in the mud around point electrodes.
  bool has_core = false;   ///< Whether there are cells inside that circle.
  std::optional<Interval> mandrel;  ///< The depths of a short mandrel, where the core has no cells.
  std::vector<CaliperRow> caliper;  ///< Empty without a hole; the core's circle then stands for the wall.
  double narrowest = 0;             ///< The wall's smallest radius.
  std::vector<double> mud_cuts;     ///< From 0 at the core to 1 at the wall, in the logarithm of the radius.
  std::vector<double> radii;        ///< The outer ones of the rings beyond the wall.
  std::vector<double> cuts;         ///< Between layers.
  std::vector<double>
      clearances;  ///< At each cut, the widest radius of the wall nearby, outside which rings stay.
  Interval poles;  ///< Layers outside `fine` grow exponentially from these.
  Interval fine;

  double roughest = 0;    ///< The radius of the outermost singular edge: of the wall, or of an invaded zone.
  double anisotropy = 1;  ///< By how much it shortens the scale across the beds.

  int mud_rings() const { return mud_cuts.empty() ? 0 : static_cast<int>(mud_cuts.size()) - 1; }
  int rings() const { return mud_rings() + static_cast<int>(radii.size()); }
  int layers() const { return static_cast<int>(cuts.size()) - 1; }
  /// The outer radius of the k-th ring beyond the wall, at a cut.
  double radius(int k, int cut) const;
  /// How far a ring begins beyond the singular edges, on the scale across the beds; 0 unless it lowers
  /// degrees.
  double distance_from_edges(int ring) const;
  /// The part of the elements' degree that a layer needs along the hole, in a ring.
  double axial_share(int layer, int ring) const;
};

BoreholeGrid make_borehole_grid(const Borehole& borehole, const GridRequest& request);

/// Layers that follow dipping beds cannot follow a wall that is nearly as steep as they are. Smooths the
/// caliper just enough, and returns the largest change of diameter.
double limit_wall_slope(Borehole& borehole);

}  // namespace equipot
