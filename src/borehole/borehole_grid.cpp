// A field varies on the scale of the distance from the electrodes, so cells grow geometrically away from
// them. A sheared cell of width w is w tan(dip) long, so steep dips need narrower rings and sectors.
#include "equipot/borehole/borehole_grid.h"

#include <algorithm>
#include <cmath>

#include "equipot/base/vector.h"
#include "equipot/mesh/divisions.h"

namespace equipot {
namespace {

// The numbers below were set by trial, and none is derived. Apart from those that GridRequest::coarseness
// scales, they change the degree at which a tolerance is met and so the cost, but not the model.

/// A number for axisymmetric meshes, whose cells cost little, and one for three dimensions.
struct ByDimension {
  double axisymmetric, solid;
};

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
/// Between distant electrodes, the logarithm of that ratio. It is lower, as those cells are not mapped
/// exponentially.
constexpr double growth_in_gaps = 0.7;
/// The finite cells reach this many times the model's extent, over the square of the coarseness.
constexpr double far_field_extents = 4;
/// Beds that are more tool lengths away than this, times their contrast, do not enlarge that extent.
constexpr double farthest_bed_spans = 100;

/// The core around point electrodes takes at most these parts of an invaded zone's radius, and of the gap to
/// the wall.
constexpr double core_share_of_invasion = 0.7;
constexpr double core_share_of_gap = 0.6;
/// The least mud, in metres, that the mesh keeps between tool and wall.
constexpr double thinnest_mud = 5e-4;
/// A smaller change of the caliper's slope is rounding, and no bend.
constexpr double least_bend = 1e-9;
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
/// The widest ring of mud, in the logarithm of the radius.
constexpr ByDimension widest_mud_ring{0.8, 1.5};
/// Under shear, a ring of mud counts a layer as at least this many of its radii thick.
constexpr double least_layer_in_radii = 3;

/// Where beds meet the wall or an invasion front the field is singular, and thin cells lie beside the corner.
/// Their widths are in the logarithm of the radius, and their thickness is a part of the hole's radius.
constexpr double corner_ring_at_wall = 0.15;
constexpr double corner_ring_at_front = 0.12;
constexpr double corner_layer = 0.2;
/// The thin ring of mud takes at most this part of all the mud.
constexpr double corner_share_of_mud = 0.3;
/// Thin rings beside a front keep this far from other rings, in the logarithm of the radius; that behind the
/// wall keeps this part of its own width.
constexpr double corner_ring_clearance = 0.1;
constexpr double wall_ring_clearance = 0.6;
/// A bed has room for thin layers if it is this many times as thick as they are.
constexpr double roomy_bed = 5;
/// From this order on, axisymmetric corners get a second, thinner cell. Without it, corners at invasion
/// fronts left a slowly falling error that the estimate missed near 1e-4.
constexpr int second_corner_order = 5;
constexpr double second_corner_part = 0.15;

/// In three dimensions the ring behind the wall is this many times as wide as the tool's gap, but no thinner
/// than the least. A gap alone calls for no ring that is wider than the last number.
constexpr double wall_ring_per_gap = 3;
constexpr double thinnest_wall_ring = 0.1;
constexpr double widest_wall_ring = 0.2;
/// At the corners of beds that cut cells, it is at most this over the order.
constexpr double cut_wall_ring_by_order = 0.55;

/// So many invasion fronts near the electrodes get their own ring, unless they coincide. Others share one
/// within the last distance, times the coarseness. All is in the logarithm of the radius.
constexpr ByDimension most_exact_fronts{12, 4};
constexpr double coincident_fronts = 1e-3;
constexpr ByDimension merged_fronts{0.1, 0.4};
/// If a front lies inside the widest wall, the rings begin this far inside it.
constexpr double inner_front_margin = 1e-2;

/// SP and sensitivities need each cell to be in one bed, and no constrained nodes.
bool needs_plain_cells(const Borehole& borehole) {
  return borehole.extras.spontaneous_potential || borehole.extras.sensitivities != LogExtras::Depths::none;
}

/// A single bed has no boundary to follow.
double shear_of(const Borehole& borehole) {
  return borehole.beds.size() > 1 && !beds_cut_cells(borehole) ? std::tan(borehole.dip) : 0;
}

bool is_clear(const std::vector<double>& taken, double place, double gap) {
  return std::none_of(taken.begin(), taken.end(),
                      [&](double other) { return std::abs(other - place) < gap; });
}

class GridBuilder {
 public:
  GridBuilder(const Borehole& borehole, const GridRequest& request) : borehole_(borehole), request_(request) {
    const Tool& tool = borehole.tool;
    grid_.symmetry = symmetry_of(borehole);
    grid_.shear = shear_of(borehole);
    grid_.lowers_degrees = !is_axisymmetric() && !needs_plain_cells(borehole);
    grid_.is_plane_cut = beds_cut_cells(borehole);
    grid_.hugs_wall = wall_reaches_fronts(borehole);
    grid_.samples_fronts = grid_.hugs_wall && grid_.shear > 0 && !needs_plain_cells(borehole);
    grid_.laminate_share = laminate_share_by_order / request.order;
    grid_.tool_x = tool.offset * std::cos(tool.azimuth);
    grid_.tool_y = grid_.symmetry == Symmetry::none ? tool.offset * std::sin(tool.azimuth) : 0;
    grid_.has_core = tool.radius == 0 || request.mandrel;
    span_ = std::max(electrode_span(tool).length(), request.layer);
  }

  BoreholeGrid build() {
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

 private:
  bool is_axisymmetric() const { return grid_.symmetry == Symmetry::rotational; }
  double choose(const ByDimension& number) const {
    return is_axisymmetric() ? number.axisymmetric : number.solid;
  }

  /// Beds meet the wall in singular edges. In three dimensions, only focusing makes them worth thin cells.
  bool grades_corners() const {
    return !grid_.caliper.empty() && borehole_.beds.size() > 1 &&
           (is_axisymmetric() || borehole_.tool.radius > 0);
  }

  /// The sizes of the cells at a corner of an axisymmetric mesh, as parts of the largest. The thinnest cost
  /// little, but count only at high orders.
  std::vector<double> corner_parts() const {
    return is_axisymmetric() && request_.order >= second_corner_order ? std::vector{1.0, second_corner_part}
                                                                      : std::vector{1.0};
  }

  /// How much of the model may be averaged at a depth.
  double merging_length(double depth) const {
    const double beyond = request_.fine.distance(depth) - (merging_margin + span_ / 4) * (1 + grid_.shear);
    return request_.coarseness * choose(merging_share) * std::max(beyond, choose(least_merging_distance));
  }

  /// The logarithm of the ratio between successive cells at a distance from the electrodes.
  double growth(double distance) const {
    const double near = std::log(1 + std::min(choose(near_growth), sheared_growth / grid_.shear));
    return std::min(near * std::pow(1 + distance / grid_.weighty_distance, growth_exponent), fastest_growth);
  }

  void place_wall() {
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
    const std::vector<std::size_t> kept =
        thin_out(depths, [&](double depth) { return merging_length(depth); });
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
      grid_.core_radius =
          std::min(grid_.core_radius, 2 * request_.electrode_gap / std::max(1.0, grid_.shear));
    }
  }

  /// Conductive mud carries current far along the hole, and a conductive bed far between resistive ones.
  void find_extents() {
    const std::vector<Bed>& beds = borehole_.beds;
    double most_resistive = 0;
    double conductance = 0;
    double anisotropy = 1;
    for (std::size_t k = 0; k < beds.size(); ++k) {
      most_resistive = std::max(most_resistive, beds[k].rt);
      anisotropy = std::max({anisotropy, beds[k].rv / beds[k].rt, beds[k].rt / beds[k].rv});
      conductance += k > 0 && k + 1 < beds.size() ? (beds[k + 1].top - beds[k].top) / beds[k].rt : 0;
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
    const double along_hole = 2 * std::sqrt(channel * most_resistive);
    grid_.weighty_distance = span_ + along_hole / 4;
    // Beds count less with distance, unless those far away are much more resistive than the near ones.
    const double outer = std::min(beds.front().rt, beds.back().rt);
    const double lever = std::max(1.0, outer / beds[bed_at(beds, request_.fine.middle())].rt);
    const double stack = beds.size() > 1 ? std::max(request_.fine.distance(beds[1].top),
                                                    request_.fine.distance(beds.back().top))
                                         : 0;
    far_ = far_field_extents / std::pow(request_.coarseness, 2) *
           (request_.fine.length() + along_hole + conductance * outer +
            std::min(stack, farthest_bed_spans * span_ * lever)) *
           grid_.anisotropy * (1 + grid_.shear / 2);
  }

  void place_sectors_and_mud() {
    const double eccentricity = borehole_.tool.offset / grid_.narrowest;
    const double sheared =
        2 * pi * grid_.shear *
        std::clamp(grid_.narrowest / request_.layer, least_radius_in_layers, most_radius_in_layers) *
        (1 + eccentricity / 2) / layers_per_sector;
    const bool is_near_wall =
        eccentricity > near_wall_eccentricity ||
        borehole_.tool.offset > near_wall_share_of_room * (grid_.narrowest - borehole_.tool.radius);
    const double wanted =
        std::max(grid_.is_plane_cut ? 8.0 : sheared, (grid_.has_core ? 8.0 : 4.0) + (is_near_wall ? 4 : 0));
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
    if (is_axisymmetric() && borehole_.beds.size() > 1) {
      for (const double part : corner_parts()) {
        required.push_back(1 - part * std::min(corner_ring_at_wall / width, corner_share_of_mud));
      }
    }
    grid_.mud_cuts = subdivide(required, size);
  }

  void place_layers() {
    const double offset = request_.layer / std::expm1(growth(0));
    grid_.poles = {grid_.fine.from + offset, grid_.fine.to - offset};
    std::vector<double> required{grid_.fine.from - far_, grid_.fine.to + far_};
    std::vector<double> tops;
    for (std::size_t k = 1; k < borehole_.beds.size() && !grid_.is_plane_cut; ++k) {
      tops.push_back(borehole_.beds[k].top);
    }
    for (const std::size_t k : thin_out(tops, [&](double depth) { return merging_length(depth); })) {
      required.push_back(tops[k]);
      const double thickness = grid_.narrowest * (is_axisymmetric() ? corner_layer : 1.0 / request_.order);
      const double room = std::min(k > 0 ? tops[k] - tops[k - 1] : HUGE_VAL,
                                   k + 1 < tops.size() ? tops[k + 1] - tops[k] : HUGE_VAL);
      const double distance = grid_.fine.distance(tops[k]);
      const bool is_roomy = room > roomy_bed * thickness;
      const bool is_graded = distance < span_ / 4 ? is_axisymmetric() || is_roomy
                                                  : is_axisymmetric() && is_roomy && distance < span_;
      for (const double part : corner_parts()) {
        if (grades_corners() && is_graded && (part == 1 || is_roomy)) {
          required.insert(required.end(), {tops[k] - part * thickness, tops[k] + part * thickness});
        }
      }
    }
    for (std::size_t k = 0; k < grid_.caliper.size() && grid_.caliper.size() > 1; ++k) {
      required.push_back(grid_.caliper[k].depth);
    }
    add_mud_bends(required);
    add_front_crossings(required);
    if (request_.mandrel) {
      const double shift = grid_.shear * grid_.tool_x;
      grid_.mandrel = {request_.mandrel->from + shift, request_.mandrel->to + shift};
      for (const double end : {grid_.mandrel->from, grid_.mandrel->to}) {
        required.insert(required.end(), {end - grid_.core_radius / 3, end, end + grid_.core_radius / 3});
      }
    }

    grid_.cuts = subdivide(required, [&](double depth) {
      for (const Interval& gap : request_.gaps) {
        if (gap.distance(depth) == 0) {
          const double inside = std::min(depth - gap.from, gap.to - depth) - grid_.shear * grid_.narrowest;
          return std::max(request_.layer, growth_in_gaps * inside / (1 + grid_.shear));
        }
      }
      const double distance = grid_.fine.distance(depth);
      return distance == 0
                 ? request_.layer
                 : std::max(request_.layer, (distance + offset) * growth(distance / (1 + grid_.shear)));
    });
    grid_.cuts.insert(grid_.cuts.begin(),
                      grid_.poles.from + (grid_.cuts.front() - grid_.poles.from) * infinity_ratio);
    grid_.cuts.push_back(grid_.poles.to + (grid_.cuts.back() - grid_.poles.to) * infinity_ratio);
  }

  /// The current along the hole bends where the mud's resistivity does. Bends of the wall have cuts already.
  void add_mud_bends(std::vector<double>& required) const {
    const std::vector<CaliperRow>& rows = borehole_.caliper;
    const auto slope_above = [&](std::size_t k) {
      return k == 0 || k == rows.size() ? 0
                                        : (rows[k].mud_resistivity - rows[k - 1].mud_resistivity) /
                                              (rows[k].depth - rows[k - 1].depth);
    };
    std::vector<double> bends;
    for (std::size_t k = 0; k < rows.size(); ++k) {
      if (std::abs(slope_above(k + 1) - slope_above(k)) > least_bend * rows[k].mud_resistivity) {
        bends.push_back(rows[k].depth);
      }
    }
    const auto spacing = [&](double depth) { return merging_length(depth); };
    for (const std::size_t k : thin_out(bends, spacing)) {
      const auto below = row_below(grid_.caliper, bends[k]);
      const double reach = spacing(bends[k]) / 2;
      const bool has_cut = (below != grid_.caliper.end() && below->depth < bends[k] + reach) ||
                           (below != grid_.caliper.begin() && below[-1].depth > bends[k] - reach);
      if (!has_cut || grid_.caliper.size() == 1) {
        required.push_back(bends[k]);
      }
    }
  }

  /// The depths at which a bed's invaded zone ends on the wall of a washout.
  void add_front_crossings(std::vector<double>& required) const {
    const std::vector<Bed>& beds = borehole_.beds;
    for (std::size_t k = 1; k < grid_.caliper.size() && grid_.hugs_wall; ++k) {
      const CaliperRow& above = grid_.caliper[k - 1];
      const CaliperRow& below = grid_.caliper[k];
      const double overhang = std::tan(borehole_.dip) * std::max(above.diameter, below.diameter) / 2;
      const std::size_t last = bed_at(beds, below.depth + overhang);
      for (std::size_t bed = bed_at(beds, above.depth - overhang); bed <= last; ++bed) {
        const double front = 2 * beds[bed].invasion_radius;
        if ((front - above.diameter) * (front - below.diameter) >= 0) {
          continue;
        }
        const double depth = above.depth + (below.depth - above.depth) * (front - above.diameter) /
                                               (below.diameter - above.diameter);
        if (bed_at(beds, depth - overhang) <= bed && bed <= bed_at(beds, depth + overhang)) {
          required.push_back(depth);
        }
      }
    }
  }

  void place_clearances() {
    const std::vector<double>& cuts = grid_.cuts;
    const int reach = grid_.hugs_wall ? 0 : 1;  // In layers.
    for (int cut = 0; cut <= grid_.layers(); ++cut) {
      grid_.clearances.push_back(
          widest_wall({cuts[std::max(cut - reach, 0)], cuts[std::min(cut + reach, grid_.layers())]}));
    }
    if (!grid_.hugs_wall) {
      return;
    }
    // A ring is straight between two cuts, and must also pass outside the bends of the wall between them.
    const double overhang = wall_overhang();
    for (const CaliperRow& row : grid_.caliper) {
      for (const double depth : {row.depth - overhang, row.depth + overhang}) {
        const auto below = std::upper_bound(cuts.begin() + 1, cuts.end() - 1, depth) - cuts.begin();
        const double part = (depth - cuts[below - 1]) / (cuts[below] - cuts[below - 1]);
        double& upper = grid_.clearances[below - 1];
        double& lower = grid_.clearances[below];
        const double lack = std::max(row.diameter / 2 - upper - part * (lower - upper), 0.0);
        upper += lack;
        lower += lack;
      }
    }
  }

  /// How far above and below its own depth a sheared layer may meet the wall.
  double wall_overhang() const {
    const auto narrower = [](const CaliperRow& a, const CaliperRow& b) { return a.diameter < b.diameter; };
    return grid_.shear * std::max_element(grid_.caliper.begin(), grid_.caliper.end(), narrower)->diameter / 2;
  }

  double widest_wall(Interval layers) const {
    if (grid_.caliper.empty()) {
      return grid_.core_radius;
    }
    const double overhang = wall_overhang();
    layers = {layers.from - overhang, layers.to + overhang};
    double widest = std::max(caliper_at(grid_.caliper, layers.from).diameter,
                             caliper_at(grid_.caliper, layers.to).diameter);
    for (const CaliperRow& row : grid_.caliper) {
      widest = layers.distance(row.depth) == 0 ? std::max(widest, row.diameter) : widest;
    }
    return widest / 2;
  }

  /// The width of a thin ring behind the wall, in the logarithm of the radius; or 0. Bed corners, a rough
  /// wall and a tool near it all make the field vary quickly there. The corners of steep beds are the
  /// sharpest.
  double wall_ring_width() const {
    if (grid_.caliper.empty() || is_axisymmetric()) {
      return grid_.caliper.empty() ? 0 : corner_ring_at_wall;
    }
    const double gap = 1 - (borehole_.tool.offset + borehole_.tool.radius) / grid_.narrowest;
    const double width = std::max(wall_ring_per_gap * gap, thinnest_wall_ring);
    if (grid_.is_plane_cut || grades_corners()) {
      return std::min(width, (grid_.is_plane_cut ? cut_wall_ring_by_order : 1.0) / request_.order);
    }
    return width < widest_wall_ring ? width : 0;
  }

  /// The logarithms of the invasion radii that get a ring. The nearest beds' are placed first.
  std::vector<double> invasion_fronts() const {
    std::vector<std::pair<double, double>> invasions;
    const std::vector<Bed>& beds = borehole_.beds;
    for (std::size_t k = 0; k < beds.size(); ++k) {
      const Interval bed{k == 0 ? -HUGE_VAL : beds[k].top, k + 1 < beds.size() ? beds[k + 1].top : HUGE_VAL};
      if (beds[k].invasion_radius > 0) {
        invasions.emplace_back(bed.distance(request_.fine.middle()) * std::cos(borehole_.dip),
                               std::log(beds[k].invasion_radius));
      }
    }
    std::sort(invasions.begin(), invasions.end());
    std::vector<double> fronts;
    for (const auto& [distance, front] : invasions) {
      const bool is_near = distance < request_.fine.length() / 2 + span_ / 2;
      const double gap = is_near && static_cast<double>(fronts.size()) < choose(most_exact_fronts)
                             ? coincident_fronts
                             : request_.coarseness * choose(merged_fronts);
      if (is_clear(fronts, front, gap)) {
        fronts.push_back(front);
      }
    }
    return fronts;
  }

  /// Adds thin rings beside the fronts and behind the wall.
  void grade_rings(double wall, std::vector<double>& fronts) const {
    const std::vector<Bed>& beds = borehole_.beds;
    const std::vector<double> placed = fronts;
    for (const double part : beds.size() > 1 ? corner_parts() : std::vector{1.0}) {
      for (const double front : placed) {
        for (const double beside :
             {front - corner_ring_at_front * part, front + corner_ring_at_front * part}) {
          if (is_axisymmetric() && beds.size() > 1 && beside > wall + corner_ring_clearance &&
              is_clear(fronts, beside, corner_ring_clearance * part)) {
            fronts.push_back(beside);
          }
        }
      }
      if (const double width = part * wall_ring_width();
          width > 0 && is_clear(fronts, wall + width, wall_ring_clearance * width)) {
        fronts.push_back(wall + width);
      }
    }
  }

  /// In the logarithm of the radius.
  void place_rings() {
    const double wall = std::log(widest_wall({request_.fine.middle(), request_.fine.middle()}));
    std::vector<double> fronts = invasion_fronts();
    grid_.roughest = std::max(widest_wall(grid_.fine),
                              fronts.empty() ? 0 : std::exp(*std::max_element(fronts.begin(), fronts.end())));
    grade_rings(wall, fronts);
    const double outermost = fronts.empty() ? wall : *std::max_element(fronts.begin(), fronts.end());
    const double start = std::min(
        wall, fronts.empty() ? wall : *std::min_element(fronts.begin(), fronts.end()) - inner_front_margin);
    fronts.insert(fronts.end(), {start, std::log(std::max(far_, 2 * std::exp(outermost)))});
    const std::vector<double> logarithms =
        subdivide(fronts, [&](double logarithm) { return growth(std::exp(logarithm)); });
    std::transform(logarithms.begin() + 1, logarithms.end(), std::back_inserter(grid_.radii),
                   [](double x) { return std::exp(x); });
    grid_.radii.push_back(grid_.radii.back() * infinity_ratio);
  }

  const Borehole& borehole_;
  const GridRequest& request_;
  BoreholeGrid grid_;
  double span_ = 0;
  double far_ = 0;  // Beyond it, the field falls as 1 / r, and one cell reaches to infinity.
};

}  // namespace

bool beds_cut_cells(const Borehole& borehole) {
  return borehole.dip > steepest_followed_dip && borehole.beds.size() > 1 && !needs_plain_cells(borehole);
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

// On a line of length h, polynomials approach a function that is singular a distance d to its side by a
// factor of exp(asinh(2 d / h)) for each degree. The elements as a whole gain about e.
double BoreholeGrid::axial_share(int layer, int ring) const {
  const int outer = ring - mud_rings();
  const double clearance = outer < 1 || !lowers_degrees ? 0 : (radii[outer - 1] - roughest) / anisotropy;
  return 1 / std::max(1.0, std::asinh(2 * clearance / (cuts[layer + 1] - cuts[layer])));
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
