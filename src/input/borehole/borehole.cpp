// geometry.kind = "borehole": the beds and the depths of the log.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "equipot/base/log.h"
#include "equipot/input/borehole/coil_tool.h"
#include "equipot/input/borehole/inversion_keys.h"
#include "equipot/input/borehole/readers.h"
#include "equipot/input/formats/table.h"
#include "equipot/input/readers.h"
#include "equipot/input/schema/limits.h"
#include "equipot/model/calibration.h"

namespace equipot::input {
namespace {

constexpr Key beds_key{"geometry.beds", "path or list of rows", Key::required,
                       "A table of beds from the top down, with `top` (on the hole's axis) and `rt` (ohm·m). "
                       "Optional columns are `rv` "
                       "(across the bedding), `invasion_radius` (from the hole's axis) with `rxo`, and `ssp` "
                       "(the static SP in mV; 0 if absent). The "
                       "first and last beds extend "
                       "for ever."};
constexpr Key dip_key{
    "geometry.dip", "number", "0",
    "The angle between the hole's axis and the beds' normal, 0 to 89. With a survey, the true dip."};
constexpr Key force_3d_key{"geometry.force_3d", "boolean", "false",
                           "Solve in three dimensions even if the case is rotationally symmetric."};
constexpr Key log_from_key{"log.from", "number", Key::required, "The first depth."};
constexpr Key log_to_key{
    "log.to", "number", Key::required,
    "The last depth. It is logged, if need be after a shorter step, unless `whole_steps` is true."};
constexpr Key log_step_key{"log.step", "number", Key::optional,
                           "The distance between depths; needed unless `from` equals `to`."};
constexpr Key whole_steps_key{
    "log.whole_steps", "boolean", Key::optional,
    "If true, the log ends at the last whole step that does not pass `to`, so its depths are evenly spaced. "
    "If "
    "false, it ends at `to`. Without it, likewise, with a warning if the last step is uneven."};
constexpr Key log_unit_key{"log.length_unit", "text", Key::optional,
                           "Replaces `length_unit` for `from`, `to` and `step`."};
constexpr Key field_depth_key{
    "output.field_depth", "number", Key::optional,
    "The field is written for the depth of the log that is nearest to this. Without it, for the middle one."};
constexpr Key sp_key{"log.sp", "boolean", "false",
                     "Adds the spontaneous potential that the beds' `ssp` give. It needs a hole."};
constexpr Key sensitivities_key{"log.sensitivities", "text", "\"none\"",
                                "`field_depth` or `all`: the depths at which each reading's sensitivities to "
                                "the resistivities of the beds and the mud are computed. Either adds "
                                "geometric factors and the sensitivity field at the field depth."};
constexpr Key stream_function_key{
    "log.stream_function", "boolean", "false",
    "Solves the dual problem at the field depth, for current lines in the fields and for bounds on a metal "
    "tool's resistance. It needs rotational symmetry."};

/// Every rank holds them all.
constexpr double most_sensitivities = 5e7;

enum BedColumn : std::size_t { top_column, rt_column, rv_column, invasion_column, rxo_column, ssp_column };

double read_depth(const Entry& entry, const LengthUnit& unit) {
  if (std::abs(entry.number()) * unit.metres > limits::depth) {
    entry.fail(fmt::format("a depth must be within {} of zero", shown(limits::depth, unit)));
  }
  return entry.number();
}

std::vector<double> read_depths(const Entry& root, const LengthUnit& unit) {
  const double from = read_depth(root[log_from_key], unit);
  const double to = read_depth(root[log_to_key], unit);
  const Entry step = root[log_step_key];
  if (to < from) {
    root[log_to_key].fail(
        fmt::format("this must be at least log.from = {}; depth increases downwards", from));
  }
  if ((step || to > from) && step.positive() * unit.metres < limits::finest_step) {
    step.fail(fmt::format("this must be at least {}", shown(limits::finest_step, unit)));
  }
  // A last step within a thousandth of a whole one is whole.
  constexpr double slack = 1e-3;
  const Entry whole_steps = root[whole_steps_key];
  const bool is_even = whole_steps && whole_steps.boolean();
  const double length = to > from ? (to - from) / step.number() : 0;
  const double steps = is_even ? std::floor(length + slack) : std::ceil(length - slack);
  if (steps >= limits::depths) {
    step.fail(fmt::format("this gives {:.0f} depths, and the limit is {}; use a longer step or a shorter log",
                          steps + 1, limits::depths));
  }
  const double even_end = steps > 0 ? from + steps * step.number() : from;
  constexpr double las_rounding = 1e-9;  // Metres.
  if (!whole_steps && steps > 1 && std::abs(even_end - to) * unit.metres > las_rounding) {
    log_warning(
        fmt::format("the log's last step is {}, not {}, so log.las will have STEP 0. Set {} = true to keep "
                    "the depths even, "
                    "or false to accept this",
                    shown((to - even_end + step.number()) * unit.metres, unit),
                    shown(step.number() * unit.metres, unit), whole_steps_key.path));
  }
  std::vector<double> depths(static_cast<std::size_t>(steps) + 1, (is_even ? even_end : to) * unit.metres);
  for (std::size_t i = 0; i + 1 < depths.size(); ++i) {
    depths[i] = (from + static_cast<double>(i) * step.number()) * unit.metres;
  }
  return depths;
}

Bed bed_in_row(const Table& table, std::size_t row) {
  Bed bed;
  if (row > 0 || table.has(row, top_column)) {
    bed.top = table.number(row, top_column);
  } else if (table.rows() > 1) {
    bed.top = table.number(1, top_column) - 1;  // The first top bounds nothing.
  }
  bed.rt = table.positive(row, rt_column);
  bed.rv = table.has(row, rv_column) ? table.positive(row, rv_column) : bed.rt;
  bed.ssp = table.has(row, ssp_column) ? table.number(row, ssp_column) : 0;
  if (!table.has(row, invasion_column)) {
    if (table.has(row, rxo_column) && table.number(row, rxo_column) != bed.rt) {
      table.fail(row, "rxo is given without invasion_radius; give both, or a radius of 0 for no invasion");
    }
  } else if (table.number(row, invasion_column) != 0) {
    bed.invasion_radius = table.positive(row, invasion_column);
    bed.rxo = table.positive(row, rxo_column);
  }
  return bed;
}

/// A washout may pass a front, but one that is inside the hole at every depth was measured from the wall.
void check_invasion(const Borehole& borehole, const Table& table, const LengthUnit& unit) {
  double mandrel = borehole.tool.radius;
  for (const Tool& tool : borehole.further_tools) {
    mandrel = std::max(mandrel, tool.radius);
  }
  const double narrowest = borehole.caliper.empty()
                               ? mandrel
                               : hole_extremes(borehole.caliper, -HUGE_VAL, HUGE_VAL).narrowest.diameter / 2;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double invasion = borehole.beds[row].invasion_radius;
    if (invasion > 0 && invasion <= narrowest * (1 + 1e-9)) {
      table.fail(
          row, fmt::format("invasion_radius = {} is inside the {}, whose radius is {}{}; it is measured from "
                           "the hole's axis, so make it larger, or leave it and rxo empty",
                           shown(invasion, unit), borehole.caliper.empty() ? "mandrel" : "hole",
                           borehole.caliper.size() > 1 ? "at least " : "", shown(narrowest, unit)));
    }
  }
}

void warn_of_washouts(const Borehole& borehole, const LengthUnit& unit) {
  const std::vector<Bed>& beds = borehole.beds;
  std::vector<std::size_t> lost;  // The beds with nothing left of their invaded zone.
  bool is_passed = false;
  for (std::size_t k = 0; k < beds.size() && !borehole.caliper.empty() && !borehole.survey; ++k) {
    const double invasion = beds[k].invasion_radius;
    if (invasion == 0) {
      continue;
    }
    // A dipping bed meets the wall above its top and below its base.
    const double overhang = invasion * std::tan(borehole.dip);
    const HoleExtremes hole = hole_extremes(borehole.caliper, k > 0 ? beds[k].top - overhang : -HUGE_VAL,
                                            k + 1 < beds.size() ? beds[k + 1].top + overhang : HUGE_VAL);
    is_passed = is_passed || hole.widest.diameter / 2 > invasion;
    if (hole.narrowest.diameter / 2 >= invasion) {
      lost.push_back(k);
    }
  }
  if (!lost.empty()) {
    log_warning(fmt::format(
        "the hole is wider than the invaded zone all through {} of the beds, so their rxo has no effect; the "
        "first has its top at {}. invasion_radius is measured from the hole's axis",
        lost.size(), shown(beds[lost[0]].top, unit)));
  }
  const LogExtras& extras = borehole.extras;
  if (is_passed && borehole.dip > 0 && beds.size() > 1 &&
      (extras.spontaneous_potential || extras.sensitivities != LogExtras::Depths::none)) {
    log_warning(
        "with dipping beds and SP or sensitivities, an invasion front is blurred over a cell where a washout "
        "passes it; the estimated error does not cover that");
  }
}

void read_beds(const Entry& entry, const LengthUnit& unit, Borehole& borehole) {
  // Without a header, three or four columns could mean several things.
  const TableFormat format{{{{"top"}, Quantity::length},
                            {{"rt", "rh"}, Quantity::resistivity},
                            {{"rv"}, Quantity::resistivity, false},
                            {{"invasion_radius"}, Quantity::length, false},
                            {{"rxo", "rx0"}, Quantity::resistivity, false},
                            {{"ssp"}, Quantity::voltage, false}},
                           {{top_column, rt_column}},
                           limits::beds};
  const Table table = read_table(entry, format, unit);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const Bed bed = bed_in_row(table, row);
    if (row > 0 && bed.top <= borehole.beds.back().top) {
      table.fail(
          row,
          fmt::format("top = {} is not below the top before it, {}; list the beds in order from the top down",
                      shown(bed.top, unit), shown(borehole.beds.back().top, unit)));
    }
    borehole.beds.push_back(bed);
  }
  check_invasion(borehole, table, unit);
}

double read_field_depth(const Entry& entry, const std::vector<double>& depths, const LengthUnit& unit) {
  const double depth = entry.number() * unit.metres;
  if (depth < depths.front() - limits::finest_step || depth > depths.back() + limits::finest_step) {
    entry.fail(fmt::format("this must be within the log, from {} to {}", shown(depths.front(), unit),
                           shown(depths.back(), unit)));
  }
  return *std::min_element(depths.begin(), depths.end(),
                           [&](double a, double b) { return std::abs(a - depth) < std::abs(b - depth); });
}

LogExtras read_extras(const Entry& root, const Borehole& borehole) {
  const LogExtras extras{
      root[sp_key].boolean(),
      static_cast<LogExtras::Depths>(root[sensitivities_key].choice({"none", "field_depth", "all"})),
      root[stream_function_key].boolean()};
  const std::vector<Bed>& beds = borehole.beds;
  if (extras.spontaneous_potential && !borehole.zones.empty()) {
    root[sp_key].fail("the SP cannot be computed with geometry.zones; remove one or the other");
  }
  if (extras.sensitivities != LogExtras::Depths::none &&
      !(borehole.zones.empty() && borehole.further_tools.empty())) {
    root[sensitivities_key].fail("sensitivities need one tool, and no geometry.zones");
  }
  if (extras.spontaneous_potential && borehole.caliper.empty()) {
    root[sp_key].fail("the SP is read in the mud, and this case has no hole; give it a diameter");
  }
  if (extras.spontaneous_potential &&
      std::all_of(beds.begin(), beds.end(), [](const Bed& bed) { return bed.ssp == 0; })) {
    root[sp_key].fail("no bed has a static SP; give geometry.beds a column ssp, in mV");
  }
  const auto count =
      static_cast<double>(2 * beds.size() * borehole.depths.size() * curves_of(borehole.tool).size());
  if (extras.sensitivities == LogExtras::Depths::all && count > most_sensitivities) {
    root[sensitivities_key].fail(fmt::format(
        "this gives {:.0f} numbers, and the limit is {:.0f}; use \"field_depth\" or a shorter log", count,
        most_sensitivities));
  }
  if (extras.stream_function &&
      (borehole.dip != 0 || borehole.tool.offset != 0 || borehole.force_3d || borehole.survey)) {
    root[stream_function_key].fail(
        "a stream function needs rotational symmetry: no dip or survey, a centred tool and no "
        "geometry.force_3d");
  }
  return extras;
}

void read_borehole(const Entry& root, MPI_Comm /*comm*/, Case& result) {
  const LengthUnit unit = geometry_unit(root, result);
  Borehole borehole;
  borehole.dip = root[dip_key].between(0, 89) * radians_per_degree;
  borehole.force_3d = root[force_3d_key].boolean();
  borehole.depths = read_depths(root, root[log_unit_key].length_unit_or(result.length_unit));
  borehole.caliper = read_hole(root, unit, {borehole.depths.front(), borehole.depths.back()});
  const LengthUnit of_tool = tool_unit(root, result.length_unit);
  borehole.survey = read_survey(root, borehole, unit, of_tool);
  const std::vector<Tool> tools = read_tools(root, borehole, of_tool);
  borehole.tool = tools.front();
  borehole.further_tools.assign(tools.begin() + 1, tools.end());
  read_beds(root[beds_key], unit, borehole);
  borehole.zones = read_zones(root, borehole, unit);
  borehole.extras = read_extras(root, borehole);
  warn_of_washouts(borehole, unit);
  if (const Entry depth = root[field_depth_key]) {
    result.output.field_depth = read_field_depth(depth, borehole.depths, result.length_unit);
  } else if (borehole.survey) {
    result.output.field_depth = borehole.depths[borehole.depths.size() / 2];
  }
  result.study = StudyKind::galvanic_log;
  check_coil_tools(root, borehole, of_tool);
  result.induction = borehole.tool.coils;
  result.solver.method = read_log_method(root);
  result.geometry = std::move(borehole);
  result.inversion = read_inversion(root, result);
}

}  // namespace

GeometryKind borehole_kind() {
  const KeyGroup beds{"Beds", "", {beds_key, dip_key, force_3d_key}};
  const KeyGroup log{"Log",
                     "",
                     {log_from_key, log_to_key, log_step_key, whole_steps_key, log_unit_key, field_depth_key,
                      sp_key, sensitivities_key, stream_function_key}};
  return {"borehole",
          {hole_keys(), beds, zone_keys(), survey_keys(), tool_keys(), calibration_keys(), log,
           log_method_keys(), inversion_keys()},
          read_borehole};
}

}  // namespace equipot::input
