// A field varies on the scale of the distance from the electrodes, so cells grow geometrically away from
// them. A sheared cell of width w is w tan(dip) long, so steep dips need narrower rings and sectors.
#include "equipot/borehole/borehole_grid.h"

#include <algorithm>
#include <cmath>

#include "equipot/base/vector.h"
#include "equipot/mesh/divisions.h"

namespace equipot {
namespace {

/// SP and sensitivities need each cell to be in one bed, and no constrained nodes.
bool needs_plain_cells(const Borehole& borehole) {
  return borehole.extras.spontaneous_potential || borehole.extras.sensitivities != LogExtras::Depths::none;
}

/// A single bed has no boundary to follow.
double shear_of(const Borehole& borehole) {
  return borehole.beds.size() > 1 && !slices_cells(borehole) ? std::tan(borehole.dip) : 0;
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
    grid_.lowers_degrees = !is_plane() && !needs_plain_cells(borehole);
    grid_.is_sliced = slices_cells(borehole);
    grid_.laminate_share = 1.2 / request.order;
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
    place_rings();
    return grid_;
  }

 private:
  bool is_plane() const { return grid_.symmetry == Symmetry::rotational; }

  /// Beds meet the wall in singular edges. In three dimensions, only focusing makes them worth thin cells.
  bool grades_corners() const {
    return !grid_.caliper.empty() && borehole_.beds.size() > 1 && (is_plane() || borehole_.tool.radius > 0);
  }

  /// The sizes of the cells at a corner in the plane, as parts of the largest. The thinnest cost little, but
  /// count only at high orders.
  std::vector<double> corner_parts() const {
    return is_plane() && request_.order >= 5 ? std::vector{1.0, 0.15} : std::vector{1.0};
  }

  /// How much of the model may be averaged at a depth.
  double merging_length(double depth) const {
    const double beyond = request_.fine.distance(depth) - (0.5 + span_ / 4) * (1 + grid_.shear);
    return request_.coarseness * (is_plane() ? 0.1 : 0.3) * std::max(beyond, is_plane() ? 0.05 : 0.1);
  }

  /// The logarithm of the ratio between successive cells at a distance from the electrodes.
  double growth(double distance) const {
    const double near = std::log(1 + std::min(is_plane() ? 1.5 : 3.0, 4 / grid_.shear));
    return std::min(near * std::pow(1 + distance / grid_.weighty_distance, 0.4), 2.3);
  }

  void place_wall() {
    const Tool& tool = borehole_.tool;
    const std::vector<CaliperRow>& rows = borehole_.caliper;
    if (rows.empty()) {
      grid_.core_radius = tool.radius > 0 ? tool.radius : request_.electrode_gap / std::max(1.0, grid_.shear);
      for (const Bed& bed : borehole_.beds) {
        if (tool.radius == 0 && bed.invasion_radius > 0) {
          grid_.core_radius = std::min(grid_.core_radius, 0.7 * bed.invasion_radius);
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
      if (std::abs(above - caliper_slope(rows, rows[k].depth)) > 1e-9) {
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
    const double least = needed + std::max((visited / 2 - needed) / 4, 5e-4);
    grid_.narrowest = HUGE_VAL;
    for (CaliperRow& row : grid_.caliper) {
      row.diameter = std::max(row.diameter, 2 * least);
      grid_.narrowest = std::min(grid_.narrowest, row.diameter / 2);
    }
    grid_.core_radius = tool.radius > 0 ? tool.radius : 0.6 * (grid_.narrowest - tool.offset);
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
    far_ =
        4 / std::pow(request_.coarseness, 2) *
        (request_.fine.length() + along_hole + conductance * outer + std::min(stack, 100 * span_ * lever)) *
        grid_.anisotropy * (1 + grid_.shear / 2);
  }

  void place_sectors_and_mud() {
    const double eccentricity = borehole_.tool.offset / grid_.narrowest;
    const double sheared = 2 * pi * grid_.shear * std::clamp(grid_.narrowest / request_.layer, 0.3, 0.9) *
                           (1 + eccentricity / 2) / 1.5;
    const double wanted = std::max(
        grid_.is_sliced ? 8.0 : sheared,
        (grid_.has_core ? 8.0 : 4.0) +
            (eccentricity > 0.8 || borehole_.tool.offset > 0.85 * (grid_.narrowest - borehole_.tool.radius)
                 ? 4
                 : 0));
    const int multiple = grid_.symmetry == Symmetry::mirror && grid_.has_core ? 8 : 4;
    grid_.sectors = std::min(multiple * static_cast<int>(std::ceil(wanted / multiple - 0.2)), 48);
    if (grid_.caliper.empty()) {
      return;
    }
    const double farthest =
        caliper_at(grid_.caliper, request_.fine.middle()).diameter / 2 + borehole_.tool.offset;
    const double width = std::log(farthest / grid_.core_radius);
    const auto size = [&](double t) {
      const double radius = grid_.core_radius * std::exp(t * width);
      return std::min(is_plane() ? 0.8 : 1.5,
                      std::log(1 + std::max(request_.layer / radius, 3.0) / grid_.shear)) /
             width;
    };
    std::vector<double> required{0, 1};
    if (is_plane() && borehole_.beds.size() > 1) {
      for (const double part : corner_parts()) {
        required.push_back(1 -
                           part * std::min(0.15 / width, 0.3));  // Beds meet the wall in singular corners.
      }
    }
    grid_.mud_cuts = subdivide(required, size);
  }

  void place_layers() {
    const double offset = request_.layer / std::expm1(growth(0));
    grid_.poles = {grid_.fine.from + offset, grid_.fine.to - offset};
    std::vector<double> required{grid_.fine.from - far_, grid_.fine.to + far_};
    std::vector<double> tops;
    for (std::size_t k = 1; k < borehole_.beds.size() && !grid_.is_sliced; ++k) {
      tops.push_back(borehole_.beds[k].top);
    }
    for (const std::size_t k : thin_out(tops, [&](double depth) { return merging_length(depth); })) {
      required.push_back(tops[k]);
      const double thickness = grid_.narrowest * (is_plane() ? 0.2 : 1.0 / request_.order);
      const double room = std::min(k > 0 ? tops[k] - tops[k - 1] : HUGE_VAL,
                                   k + 1 < tops.size() ? tops[k + 1] - tops[k] : HUGE_VAL);
      const double distance = grid_.fine.distance(tops[k]);
      const bool is_roomy = room > 5 * thickness;
      const bool is_graded =
          distance < span_ / 4 ? is_plane() || is_roomy : is_plane() && is_roomy && distance < span_;
      for (const double part : corner_parts()) {
        if (grades_corners() && is_graded && (part == 1 || is_roomy)) {
          required.insert(required.end(), {tops[k] - part * thickness, tops[k] + part * thickness});
        }
      }
    }
    for (std::size_t k = 0; k < grid_.caliper.size() && grid_.caliper.size() > 1; ++k) {
      required.push_back(grid_.caliper[k].depth);
    }
    if (request_.mandrel) {
      const double shift = grid_.shear * grid_.tool_x;
      grid_.mandrel = {request_.mandrel->from + shift, request_.mandrel->to + shift};
      for (const double end : {grid_.mandrel->from, grid_.mandrel->to}) {
        required.insert(required.end(), {end - grid_.core_radius / 3, end, end + grid_.core_radius / 3});
      }
    }

    grid_.cuts = subdivide(required, [&](double depth) {
      const double distance = grid_.fine.distance(depth);
      return distance == 0
                 ? request_.layer
                 : std::max(request_.layer, (distance + offset) * growth(distance / (1 + grid_.shear)));
    });
    grid_.cuts.insert(grid_.cuts.begin(),
                      grid_.poles.from + (grid_.cuts.front() - grid_.poles.from) * infinity_ratio);
    grid_.cuts.push_back(grid_.poles.to + (grid_.cuts.back() - grid_.poles.to) * infinity_ratio);
    for (int cut = 0; cut <= grid_.layers(); ++cut) {
      grid_.clearances.push_back(
          widest_wall({grid_.cuts[std::max(cut - 1, 0)], grid_.cuts[std::min(cut + 1, grid_.layers())]}));
    }
  }

  double widest_wall(Interval layers) const {
    if (grid_.caliper.empty()) {
      return grid_.core_radius;
    }
    const auto narrower = [](const CaliperRow& a, const CaliperRow& b) { return a.diameter < b.diameter; };
    const double overhang =
        grid_.shear * std::max_element(grid_.caliper.begin(), grid_.caliper.end(), narrower)->diameter / 2;
    layers = {layers.from - overhang, layers.to + overhang};
    double widest = std::max(caliper_at(grid_.caliper, layers.from).diameter,
                             caliper_at(grid_.caliper, layers.to).diameter);
    for (const CaliperRow& row : grid_.caliper) {
      widest = layers.distance(row.depth) == 0 ? std::max(widest, row.diameter) : widest;
    }
    return widest / 2;
  }

  /// Of a thin ring behind the wall, in the logarithm of the radius; or 0. Bed corners, a rough wall and a
  /// tool near it all make the field vary quickly there. The corners of steep beds are the sharpest.
  double skin_depth() const {
    if (grid_.caliper.empty() || is_plane()) {
      return grid_.caliper.empty() ? 0 : 0.15;
    }
    const double gap = 1 - (borehole_.tool.offset + borehole_.tool.radius) / grid_.narrowest;
    const double skin = std::max(3 * gap, 0.1);
    if (grid_.is_sliced || grades_corners()) {
      return std::min(skin, (grid_.is_sliced ? 0.55 : 1.0) / request_.order);
    }
    return skin < 0.2 ? skin : 0;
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
      const double gap = is_near && fronts.size() < (is_plane() ? 12 : 4)
                             ? 1e-3
                             : request_.coarseness * (is_plane() ? 0.1 : 0.4);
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
        for (const double beside : {front - 0.12 * part, front + 0.12 * part}) {
          if (is_plane() && beds.size() > 1 && beside > wall + 0.1 && is_clear(fronts, beside, 0.1 * part)) {
            fronts.push_back(beside);
          }
        }
      }
      if (const double skin = part * skin_depth(); skin > 0 && is_clear(fronts, wall + skin, 0.6 * skin)) {
        fronts.push_back(wall + skin);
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
    const double start =
        std::min(wall, fronts.empty() ? wall : *std::min_element(fronts.begin(), fronts.end()) - 1e-2);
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

bool slices_cells(const Borehole& borehole) {
  return borehole.dip > 50 * pi / 180 && borehole.beds.size() > 1 && !needs_plain_cells(borehole);
}

Symmetry symmetry_of(const Borehole& borehole) {
  const Tool& tool = borehole.tool;
  if (borehole.dip == 0 && tool.offset == 0 && !borehole.force_3d) {
    return Symmetry::rotational;
  }
  return tool.offset * std::abs(std::sin(tool.azimuth)) < 1e-12 ? Symmetry::mirror : Symmetry::none;
}

double BoreholeGrid::radius(int k, int cut) const {
  return std::max(radii[k], clearances[cut] * (1 + 0.004 * (k + 1)));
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
  const double steepest = 2 * 0.8 / shear_of(borehole);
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
