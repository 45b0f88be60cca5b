// A field varies on the scale of the distance from the electrodes, so cells grow geometrically away from
// them. A sheared cell of width w is w tan(dip) long, so steep dips need narrower rings and sectors.
#include "equipot/borehole/borehole_grid.h"

#include <algorithm>
#include <cmath>

#include "equipot/base/vector.h"
#include "equipot/borehole/formation.h"
#include "equipot/borehole/grid_builder.h"
#include "equipot/mesh/divisions.h"
#include "equipot/model/radial_zones.h"

namespace equipot {
namespace {

/// Beds steeper than this cut the cells. Up to it the layers follow them; sheared cells lose accuracy as the
/// dip grows.
constexpr double steepest_followed_dip = 50 * pi / 180;
/// Where beds cut cells, those thinner than this over the order, as a part of their distance, may be
/// laminated.
constexpr double laminate_share_by_order = 1.2;

/// Beds and caliper rows may be merged over this part of their distance from the electrodes, times the
/// coarseness.
constexpr ByDimension merging_share{0.1, 0.3};
/// That distance counts from this many metres, and a quarter of the tool, beyond the electrodes, and as at
/// least so many metres.
constexpr double merging_margin = 0.5;
constexpr ByDimension least_merging_distance{0.05, 0.1};

/// Near the electrodes a cell is longer than the one before by at most this multiple of it, and by no more
/// than the second number over the shear.
constexpr ByDimension near_growth{1.5, 3};
constexpr double sheared_growth = 4;
/// The logarithm of that ratio rises with this power of the distance, up to that of a factor of ten.
constexpr double growth_exponent = 0.4;
constexpr double fastest_growth = 2.3;
/// The finite cells reach this many times the model's extent, over the square of the coarseness.
constexpr double far_field_extents = 4;
/// Beds that are more tool lengths away than this, times their contrast, do not enlarge that extent.
constexpr double farthest_bed_spans = 100;
/// Along the hole, beds that are nearly parallel to it seem endlessly thick. They count as at this dip.
constexpr double steepest_counted_dip = 89 * pi / 180;

/// The core around point electrodes takes at most these parts of an invaded zone's radius, and of the gap to
/// the wall.
constexpr double core_share_of_invasion = 0.7;
constexpr double core_share_of_gap = 0.6;
/// The least mud, in metres, that the mesh keeps between tool and wall.
constexpr double thinnest_mud = 5e-4;
/// Each ring stays outside a washout by this part of its radius more than the ring before, so that none
/// collapses.
constexpr double thinnest_ring = 0.004;
/// The same where the wall meets an invasion front, which its ring then misses by as much.
constexpr double thinnest_hugging_ring = 1e-4;
/// A wall's slope may be this part of that at which it would lie in a bedding plane.
constexpr double steepest_wall_share = 0.8;

/// Under shear a sector spans about this many layers in depth. The hole's radius counts as between the two
/// bounds, in layers.
constexpr double layers_per_sector = 1.5;
constexpr double least_radius_in_layers = 0.3;
constexpr double most_radius_in_layers = 0.9;
/// A tool gets four more sectors if its offset exceeds these parts of the hole's radius, or of the room that
/// it has.
constexpr double near_wall_eccentricity = 0.8;
constexpr double near_wall_share_of_room = 0.85;
/// The part of a group of sectors that may be lacking before another is added.
constexpr double sector_shortfall = 0.2;
constexpr int most_sectors = 48;
/// Where beds cut the cells, four sectors halve the cost but leave errors near 1e-3. From this order on there
/// are eight.
constexpr int fine_cut_order = 5;
/// The widest ring of mud, in the logarithm of the radius.
constexpr ByDimension widest_mud_ring{0.8, 1.5};
/// Under shear, a ring of mud counts a layer as at least this many of its radii thick.
constexpr double least_layer_in_radii = 3;
/// The thin ring of mud takes at most this part of all the mud.
constexpr double corner_share_of_mud = 0.3;
/// From this order on, axisymmetric corners get a second, thinner cell. Without it, corners at invasion
/// fronts left a slowly falling error that the estimate missed near 1e-4.
constexpr int second_corner_order = 5;
constexpr double second_corner_part = 0.15;

/// A single bed has no boundary to follow.
double shear_of(const Borehole& borehole) {
  return borehole.beds.size() > 1 && !beds_cut_cells(borehole) ? std::tan(borehole.dip) : 0;
}

}  // namespace

GridBuilder::GridBuilder(const Borehole& borehole, const GridRequest& request)
    : borehole_(borehole), request_(request) {
  const Tool& tool = borehole.tool;
  grid_.symmetry = symmetry_of(borehole);
  grid_.shear = shear_of(borehole);
  grid_.lowers_degrees = !is_axisymmetric() && (beds_cut_cells(borehole) || !needs_plain_cells(borehole));
  grid_.is_plane_cut = beds_cut_cells(borehole);
  grid_.hugs_wall = wall_reaches_fronts(borehole) || !borehole.zones.empty();
  grid_.samples_fronts = grid_.hugs_wall && grid_.shear > 0 && !needs_plain_cells(borehole);
  grid_.laminate_share = laminate_share_by_order / request.order;
  grid_.tool_x = tool.offset * std::cos(tool.azimuth);
  grid_.tool_y = grid_.symmetry == Symmetry::none ? tool.offset * std::sin(tool.azimuth) : 0;
  grid_.has_core = tool.radius == 0 || request.mandrel;
  span_ = std::max(electrode_span(tool).length(), request.layer);
}

BoreholeGrid GridBuilder::build() {
  place_wall();
  const double overhang = grid_.shear * grid_.narrowest;
  grid_.fine = {request_.fine.from - overhang, request_.fine.to + overhang};
  find_extents();
  place_sectors_and_mud();
  place_layers();
  place_clearances();
  place_rings();
  return grid_;
}

bool GridBuilder::has_corners() const {
  return borehole_.beds.size() > 1 || zones_have_ends(borehole_);
}

bool GridBuilder::grades_corners() const {
  return !grid_.caliper.empty() && has_corners() && (is_axisymmetric() || borehole_.tool.radius > 0);
}

std::vector<double> GridBuilder::corner_parts() const {
  return is_axisymmetric() && request_.order >= second_corner_order ? std::vector{1.0, second_corner_part}
                                                                    : std::vector{1.0};
}

double GridBuilder::merging_length(double depth) const {
  const double beyond = request_.fine.distance(depth) - (merging_margin + span_ / 4) * (1 + grid_.shear);
  return request_.coarseness * choose(merging_share) * std::max(beyond, choose(least_merging_distance));
}

double GridBuilder::growth(double distance) const {
  const double near = std::log(1 + std::min(choose(near_growth), sheared_growth / grid_.shear));
  return std::min(near * std::pow(1 + distance / grid_.weighty_distance, growth_exponent), fastest_growth);
}

void GridBuilder::place_wall() {
  const Tool& tool = borehole_.tool;
  const std::vector<CaliperRow>& rows = borehole_.caliper;
  if (rows.empty()) {
    grid_.core_radius = tool.radius > 0 ? tool.radius : request_.electrode_gap / std::max(1.0, grid_.shear);
    for (const Bed& bed : borehole_.beds) {
      if (tool.radius == 0 && bed.invasion_radius > 0) {
        grid_.core_radius = std::min(grid_.core_radius, core_share_of_invasion * bed.invasion_radius);
      }
    }
    grid_.narrowest = grid_.core_radius;
    return;
  }
  double visited =
      std::min(caliper_at(rows, request_.fine.from).diameter, caliper_at(rows, request_.fine.to).diameter);
  std::vector<CaliperRow> bends;
  std::vector<double> depths;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    visited = request_.fine.distance(rows[k].depth) == 0 ? std::min(visited, rows[k].diameter) : visited;
    const double above = k == 0 ? 0 : caliper_slope(rows, rows[k - 1].depth);
    if (std::abs(above - caliper_slope(rows, rows[k].depth)) > least_bend) {
      bends.push_back(rows[k]);
      depths.push_back(rows[k].depth);
    }
  }
  const std::vector<std::size_t> kept = thin_out(depths, [&](double depth) { return merging_length(depth); });
  for (std::size_t k = 0; k < kept.size(); ++k) {
    // Where rows are left out, their neighbour takes their mean.
    const std::size_t reach =
        std::min(k > 0 ? kept[k] - kept[k - 1] : 0, k + 1 < kept.size() ? kept[k + 1] - kept[k] : 0) / 2;
    CaliperRow& row = grid_.caliper.emplace_back(CaliperRow{depths[kept[k]], 0, 0});
    for (std::size_t other = kept[k] - reach; other <= kept[k] + reach; ++other) {
      row.diameter += bends[other].diameter / static_cast<double>(2 * reach + 1);
    }
  }
  if (grid_.caliper.empty()) {
    grid_.caliper = {rows.front()};
  }
  // Where the electrodes do not go, the hole may be too narrow for the tool; the mesh keeps it open.
  const double needed = tool.offset + tool.radius;
  const double least = needed + std::max((visited / 2 - needed) / 4, thinnest_mud);
  grid_.narrowest = HUGE_VAL;
  for (CaliperRow& row : grid_.caliper) {
    row.diameter = std::max(row.diameter, 2 * least);
    grid_.narrowest = std::min(grid_.narrowest, row.diameter / 2);
  }
  grid_.core_radius = tool.radius > 0 ? tool.radius : core_share_of_gap * (grid_.narrowest - tool.offset);
  if (tool.radius == 0) {
    grid_.core_radius = std::min(grid_.core_radius, 2 * request_.electrode_gap / std::max(1.0, grid_.shear));
  }
}

void GridBuilder::find_extents() {
  const std::vector<Bed>& beds = borehole_.beds;
  double most_resistive = 0;
  double anisotropy = 1;
  for (const Bed& bed : beds) {
    most_resistive = std::max(most_resistive, bed.rt);
    anisotropy = std::max({anisotropy, bed.rv / bed.rt, bed.rt / bed.rv});
  }
  grid_.anisotropy = std::sqrt(anisotropy);
  double channel = 0;
  for (const Bed& bed : beds) {
    channel =
        bed.invasion_radius > 0 ? std::max(channel, std::pow(bed.invasion_radius, 2) / bed.rxo) : channel;
  }
  for (const CaliperRow& row : borehole_.caliper) {
    channel = std::max(channel, std::pow(row.diameter / 2, 2) / row.mud_resistivity);
  }
  for (const RadialZone& zone : borehole_.zones) {
    const double area = std::pow(zone.outer_radius, 2) - std::pow(zone.inner_radius, 2);
    channel = std::max(channel, area / std::min(zone.inner_resistivity, zone.outer_resistivity));
  }
  const double along_hole = 2 * std::sqrt(channel * most_resistive);
  grid_.weighty_distance = span_ + along_hole / 4;
  // Beds count less with distance, unless those far away are much more resistive than the near ones.
  const double outer = std::min(beds.front().rt, beds.back().rt);
  const double lever = std::max(1.0, outer / beds[bed_at(beds, request_.fine.middle())].rt);
  const double stack =
      beds.size() > 1 ? std::max(request_.fine.distance(beds[1].top), request_.fine.distance(beds.back().top))
                      : 0;
  const double foreshortening = std::min(1.0, std::cos(borehole_.dip) / std::cos(steepest_counted_dip));
  far_ = far_field_extents / std::pow(request_.coarseness, 2) *
         (request_.fine.length() + along_hole + stack_conductance(beds) * outer * foreshortening +
          std::min(stack * foreshortening, farthest_bed_spans * span_ * lever)) *
         grid_.anisotropy * (1 + grid_.shear / 2);
}

void GridBuilder::place_sectors_and_mud() {
  const double eccentricity = borehole_.tool.offset / grid_.narrowest;
  const double sheared =
      2 * pi * grid_.shear *
      std::clamp(grid_.narrowest / request_.layer, least_radius_in_layers, most_radius_in_layers) *
      (1 + eccentricity / 2) / layers_per_sector;
  const bool is_near_wall =
      eccentricity > near_wall_eccentricity ||
      borehole_.tool.offset > near_wall_share_of_room * (grid_.narrowest - borehole_.tool.radius);
  const double wanted = std::max(grid_.is_plane_cut && request_.order >= fine_cut_order ? 8.0 : sheared,
                                 (grid_.has_core ? 8.0 : 4.0) + (is_near_wall ? 4 : 0));
  const int multiple = grid_.symmetry == Symmetry::mirror && grid_.has_core ? 8 : 4;
  grid_.sectors =
      std::min(multiple * static_cast<int>(std::ceil(wanted / multiple - sector_shortfall)), most_sectors);
  if (grid_.caliper.empty()) {
    return;
  }
  const double farthest =
      caliper_at(grid_.caliper, request_.fine.middle()).diameter / 2 + borehole_.tool.offset;
  const double width = std::log(farthest / grid_.core_radius);
  const auto size = [&](double t) {
    const double radius = grid_.core_radius * std::exp(t * width);
    return std::min(choose(widest_mud_ring),
                    std::log(1 + std::max(request_.layer / radius, least_layer_in_radii) / grid_.shear)) /
           width;
  };
  std::vector<double> required{0, 1};
  if (is_axisymmetric() && has_corners()) {
    for (const double part : corner_parts()) {
      required.push_back(1 - part * std::min(corner_ring_at_wall / width, corner_share_of_mud));
    }
  }
  grid_.mud_cuts = subdivide(required, size);
}

bool beds_cut_cells(const Borehole& borehole) {
  const double steepest = zones_have_ends(borehole) ? 0 : steepest_followed_dip;
  return borehole.dip > steepest && borehole.beds.size() > 1;
}

bool needs_plain_cells(const Borehole& borehole) {
  return borehole.extras.spontaneous_potential || borehole.extras.sensitivities != LogExtras::Depths::none;
}

bool mud_varies(const Borehole& borehole) {
  const std::vector<CaliperRow>& rows = borehole.caliper;
  return std::any_of(rows.begin(), rows.end(),
                     [&](const CaliperRow& row) { return row.mud_resistivity != rows[0].mud_resistivity; });
}

bool wall_reaches_fronts(const Borehole& borehole) {
  double widest = 0;
  for (const CaliperRow& row : borehole.caliper) {
    widest = std::max(widest, row.diameter / 2);
  }
  return std::any_of(borehole.beds.begin(), borehole.beds.end(), [&](const Bed& bed) {
    return bed.invasion_radius > 0 && bed.invasion_radius <= widest * (1 + thinnest_ring);
  });
}

Symmetry symmetry_of(const Borehole& borehole) {
  const Tool& tool = borehole.tool;
  if (borehole.dip == 0 && tool.offset == 0 && !borehole.force_3d) {
    return Symmetry::rotational;
  }
  constexpr double rounding = 1e-12;  // Metres.
  return tool.offset * std::abs(std::sin(tool.azimuth)) < rounding ? Symmetry::mirror : Symmetry::none;
}

double BoreholeGrid::radius(int k, int cut) const {
  return std::max(radii[k],
                  clearances[cut] * (1 + (hugs_wall ? thinnest_hugging_ring : thinnest_ring) * (k + 1)));
}

double BoreholeGrid::distance_from_edges(int ring) const {
  const int outer = ring - mud_rings();
  return outer < 1 || !lowers_degrees ? 0 : std::max(radii[outer - 1] - roughest, 0.0) / anisotropy;
}

// On a line of length h, polynomials approach a function that is singular a distance d to its side by a
// factor of exp(asinh(2 d / h)) for each degree. The elements as a whole gain about e.
double BoreholeGrid::axial_share(int layer, int ring) const {
  return 1 / std::max(1.0, std::asinh(2 * distance_from_edges(ring) / (cuts[layer + 1] - cuts[layer])));
}

BoreholeGrid make_borehole_grid(const Borehole& borehole, const GridRequest& request) {
  return GridBuilder(borehole, request).build();
}

// The mean of the nearest envelopes from above and below that keep to the slope.
double limit_wall_slope(Borehole& borehole) {
  std::vector<CaliperRow>& rows = borehole.caliper;
  if (shear_of(borehole) == 0 || rows.empty()) {
    return 0;
  }
  const double steepest = 2 * steepest_wall_share / shear_of(borehole);
  std::vector<Interval> envelopes;
  envelopes.reserve(rows.size());
  for (const CaliperRow& row : rows) {
    envelopes.push_back({row.diameter, row.diameter});
  }
  const auto relax = [&](std::size_t to, std::size_t from) {
    const double change = steepest * std::abs(rows[to].depth - rows[from].depth);
    envelopes[to] = {std::min(envelopes[to].from, envelopes[from].from + change),
                     std::max(envelopes[to].to, envelopes[from].to - change)};
  };
  for (std::size_t k = 1; k < rows.size(); ++k) {
    relax(k, k - 1);
  }
  for (std::size_t k = rows.size() - 1; k > 0; --k) {
    relax(k - 1, k);
  }
  double largest = 0;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    largest = std::max(largest, std::abs(envelopes[k].middle() - rows[k].diameter));
    rows[k].diameter = envelopes[k].middle();
  }
  return largest;
}

}  // namespace equipot
