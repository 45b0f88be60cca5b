// The hole: one diameter, or a caliper from a table or a LAS file.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/input/borehole/readers.h"
#include "equipot/input/formats/las.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"
#include "equipot/model/hole.h"

namespace equipot::input {
namespace {

constexpr Key diameter_key{"geometry.diameter", "number", Key::optional,
                           "Of a uniform hole; 0 means no hole."};
constexpr Key caliper_key{
    "geometry.caliper", "path or list of rows", Key::optional,
    "Instead: a table `depth,diameter` with an optional `mud_resistivity`, or a LAS file. Values are linear "
    "between rows, and the end values extend for ever."};
constexpr Key mud_key{"geometry.mud_resistivity", "number", Key::optional,
                      "The mud's resistivity in ohm·m; needed unless the caliper gives it, as a column, a "
                      "curve or a LAS file's parameter RM."};
constexpr Key caliper_curve_key{"geometry.caliper_curve", "text", Key::optional,
                                "The mnemonic of the diameter in a LAS file. Without it, the first of CALI, "
                                "CAL, HCAL, CALX, CAL1 and C1."};
constexpr Key mud_curve_key{
    "geometry.mud_curve", "text", Key::optional,
    "The mnemonic of the mud's resistivity in a LAS file. Without it or `mud_resistivity`, RM or RMUD."};

enum CaliperColumn : std::size_t { depth_column, diameter_column, mud_column };

/// Metres. A wider hole is more likely a mistake of units.
constexpr double widest_usual_hole = 1.5;
/// Two calipers disagree if they differ by this part of the diameter, which changes the mud's area by a
/// tenth.
constexpr double caliper_disagreement = 0.05;

/// The mnemonics that are taken for the diameter, in this order, and those of further arms and runs.
constexpr std::string_view first_calipers = "CALI CAL HCAL CALX CAL1 C1";
constexpr std::string_view further_calipers = "CALY CAL2 CAL3 C2 C3";

/// The curve that the key names, or else the first of the usual ones.
std::optional<std::size_t> chosen_curve(const Entry& root, const Key& key, const LasFile& las,
                                        std::string_view usual) {
  if (root[key]) {
    return root[key].choice(las.mnemonics());
  }
  for (const std::string_view mnemonic : words_of(usual)) {
    if (const auto index = find_word(std::string(mnemonic), las.mnemonics())) {
      return root.with_default(key, las.mnemonics()[*index]).choice(las.mnemonics());
    }
  }
  return std::nullopt;
}

bool is_measured(const Table& table, std::size_t row, std::size_t column) {
  return table.has(row, column) && table.number(row, column) > 0;
}

/// Warns of each other caliper of the file that disagrees with the one taken.
void compare_calipers(const LasFile& las, std::size_t taken, const Table& table, const LengthUnit& unit,
                      const Interval& logged) {
  const std::string usual = lower_case(fmt::format(" {} {} ", first_calipers, further_calipers));
  const std::size_t last = table.rows() - 1;
  for (std::size_t curve = 1; curve < las.mnemonics().size(); ++curve) {
    if (curve == taken || usual.find(" " + lower_case(las.mnemonics()[curve]) + " ") == std::string::npos) {
      continue;
    }
    Table other;
    try {
      other = las.table({{curve, Quantity::length}}, unit);
    } catch (const InputError&) {
      continue;  // A curve that the case does not use must not refuse it.
    }
    double largest = caliper_disagreement;
    std::optional<std::size_t> worst;
    for (std::size_t row = 0; row <= last; ++row) {
      // A row counts as far as its neighbours.
      const double before = table.number(row == 0 ? 0 : row - 1, depth_column);
      const double after = table.number(std::min(row + 1, last), depth_column);
      if (std::max(before, after) < logged.from || std::min(before, after) > logged.to ||
          !is_measured(table, row, diameter_column) || !is_measured(other, row, 0)) {
        continue;
      }
      const double difference = std::abs(other.number(row, 0) / table.number(row, diameter_column) - 1);
      if (difference > largest) {
        largest = difference;
        worst = row;
      }
    }
    if (worst) {
      log_warning(fmt::format(
          "{}: the hole is taken as round, with the diameter {}, but {} disagrees: {} against {} at the "
          "depth "
          "{}. Set {} to choose",
          table.source, las.mnemonics()[taken], las.mnemonics()[curve], shown(other.number(*worst, 0), unit),
          shown(table.number(*worst, diameter_column), unit), shown(table.number(*worst, depth_column), unit),
          caliper_curve_key.path));
    }
  }
}

/// The mud sample of the file's header, if there is one.
std::optional<double> mud_sample(const LasFile& las, const std::string& source) {
  for (const std::string_view mnemonic : words_of("RM RMS RMUD")) {
    const std::vector<double> runs = las.parameters(mnemonic, Quantity::resistivity);
    if (runs.empty()) {
      continue;
    }
    const auto [least, most] = std::minmax_element(runs.begin(), runs.end());
    if (*least != *most) {
      fail_at(source, 0,
              fmt::format("the parameter {} is given more than once, from {:.7g} to {:.7g} ohm.m; set {}",
                          mnemonic, *least, *most, mud_key.path));
    }
    log_warning(fmt::format(
        "{}: the mud's resistivity is the parameter {} = {:.7g} ohm.m. That is usually measured at the "
        "surface, and warmer mud conducts better; set {} to its value downhole",
        source, mnemonic, *least, mud_key.path));
    return *least;
  }
  return std::nullopt;
}

bool has_measurements(const Table& table, std::size_t column) {
  const std::vector<double>& values = table.columns[column].numbers;
  return std::any_of(values.begin(), values.end(), [](double value) { return value > 0; });
}

/// The columns of a caliper, and what else its source tells.
struct CaliperSource {
  Table table;
  bool is_file = false;
  bool is_las = false;
  std::optional<double> mud_sample{};
};

CaliperSource las_caliper(const Entry& root, const LasFile& las, const LengthUnit& unit,
                          const Interval& logged) {
  const bool is_named = static_cast<bool>(root[caliper_curve_key]);
  const auto diameter = chosen_curve(root, caliper_curve_key, las, first_calipers);
  if (!diameter) {
    root[caliper_key].fail(fmt::format("no curve has a caliper's usual name; set {} to one of {}",
                                       caliper_curve_key.path, listed(las.mnemonics())));
  }
  std::vector<LasFile::Wanted> wanted{{0, Quantity::length}, {*diameter, Quantity::length}};
  if (const auto mud = chosen_curve(root, mud_curve_key, las, root[mud_key] ? "" : "RM RMUD")) {
    wanted.push_back({*mud, Quantity::resistivity});
  }
  CaliperSource source{las.table(wanted, unit), true, true};
  Table& table = source.table;
  table.columns.resize(mud_column + 1);
  if (!is_named) {
    compare_calipers(las, *diameter, table, unit, logged);
  }
  if (!root[mud_key] && !has_measurements(table, mud_column)) {
    source.mud_sample = mud_sample(las, table.source);
  }
  for (std::size_t column = diameter_column; column < wanted.size(); ++column) {
    const std::string& spelling = las.unit_of(wanted[column].curve);
    table.columns[column].name += fmt::format(" ({})", spelling.empty() ? "no unit" : spelling);
  }
  return source;
}

void refuse_curve_keys(const Entry& root) {
  refuse_keys(root, {caliper_curve_key, mud_curve_key},
              "this applies only when geometry.caliper is a LAS file; remove it");
}

CaliperSource caliper_source(const Entry& root, const LengthUnit& unit, const Interval& logged) {
  const TableFormat format{{{{"depth", "dept", "md"}, Quantity::length},
                            {{"diameter", "caliper", "cali"}, Quantity::length},
                            {{"mud_resistivity", "rm"}, Quantity::resistivity, false}},
                           {{depth_column, diameter_column}, {depth_column, diameter_column, mud_column}},
                           limits::caliper_rows};
  const Entry entry = root[caliper_key];
  if (entry.is(Value::Type::array)) {
    refuse_curve_keys(root);
    return {read_table(entry, format, unit)};
  }
  const std::string file = entry.file().string();
  const std::string text = read_text_file(file, limits::table_file_bytes);
  if (is_las(text)) {
    return las_caliper(root, LasFile(text, file), unit, logged);
  }
  refuse_curve_keys(root);
  return {parse_table(text, file, format, unit), true};
}

/// Warns of the first stretch of the log at which a column has no values. A table's end values are meant to
/// extend for ever, but a LAS file ends where the logging did.
void warn_of_gaps(const CaliperSource& source, std::size_t column, const LengthUnit& unit,
                  const Interval& logged) {
  const Table& table = source.table;
  const std::string start =
      fmt::format("{}: the log runs where {} has no values", table.source, table.columns[column].name);
  const bool is_upward = table.number(0, depth_column) > table.number(table.rows() - 1, depth_column);
  std::optional<double> above;  // The depth of the last value.
  bool is_gap = source.is_las;
  for (std::size_t k = 0; k < table.rows(); ++k) {
    const std::size_t row = is_upward ? table.rows() - 1 - k : k;
    if (!is_measured(table, row, column)) {
      is_gap = true;
      continue;
    }
    const double depth = table.number(row, depth_column);
    if (is_gap && logged.from < depth - limits::finest_step &&
        logged.to > above.value_or(-HUGE_VAL) + limits::finest_step) {
      log_warning(
          above ? fmt::format("{}, from {} to {}; it is interpolated there", start, shown(*above, unit),
                              shown(depth, unit))
                : fmt::format("{}, above {}; its first value is used there", start, shown(depth, unit)));
      return;
    }
    above = depth;
    is_gap = false;
  }
  if (above && (is_gap || source.is_las) && logged.to > *above + limits::finest_step) {
    log_warning(fmt::format("{}, below {}; its last value is used there", start, shown(*above, unit)));
  }
}

/// Fills one member of the rows from a column, bridges its gaps, and reports what was read.
void fill_from_column(std::vector<CaliperRow>& rows, const CaliperSource& source, std::size_t column,
                      const LengthUnit& unit) {
  const Table& table = source.table;
  const std::string& name = table.columns[column].name;
  const bool is_mud = column == mud_column;
  double CaliperRow::*const value = is_mud ? &CaliperRow::mud_resistivity : &CaliperRow::diameter;
  std::vector<CaliperRow> known;
  std::vector<std::size_t> void_rows;
  Interval range{HUGE_VAL, 0};
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (is_measured(table, row, column)) {
      const double number = known.emplace_back(rows[row]).*value = table.positive(row, column);
      range = {std::min(range.from, number), std::max(range.to, number)};
    } else if (table.has(row, column)) {
      void_rows.push_back(row);
    }
  }
  if (known.empty()) {
    fail_at(table.source, 0, name + " has no positive value in any row");
  }
  if (known.front().depth > known.back().depth) {
    std::reverse(known.begin(), known.end());
  }
  for (CaliperRow& row : rows) {
    row.*value = caliper_at(known, row.depth).*value;
  }
  if (source.is_file) {
    const auto text = [&](double number) {
      return is_mud ? fmt::format("{:.7g} ohm.m", number) : shown(number, unit);
    };
    log_line(fmt::format("{}: {} has {} values from {} to {}, at depths from {} to {}",
                         is_mud ? "Mud" : "Caliper", name, known.size(), text(range.from), text(range.to),
                         shown(known.front().depth, unit), shown(known.back().depth, unit)));
  }
  if (!void_rows.empty()) {
    log_warning(
        fmt::format("{}: {} is not positive in {} of {} rows, which are taken as missing; the first has "
                    "{:.7g} at the depth {}",
                    table.source, name, void_rows.size(), table.rows(),
                    table.number(void_rows[0], column) / table.columns[column].factor,
                    shown(rows[void_rows[0]].depth, unit)));
  }
}

/// Whether a row is a copy of the one before, as some programs write to fill a file.
bool is_repeated(const Table& table, std::size_t row) {
  for (std::size_t column = 0; column < table.columns.size(); ++column) {
    if (table.has(row, column) != table.has(row - 1, column) ||
        (table.has(row, column) && table.number(row, column) != table.number(row - 1, column))) {
      return false;
    }
  }
  return true;
}

std::vector<CaliperRow> read_caliper(const Entry& root, const LengthUnit& unit, const Interval& logged) {
  const CaliperSource source = caliper_source(root, unit, logged);
  const Table& table = source.table;
  const Entry mud = root[mud_key];
  const bool has_mud = has_measurements(table, mud_column);
  if (has_mud && mud) {
    mud.fail("the caliper gives the mud's resistivity too; keep only one of them");
  }
  const double uniform_mud = has_mud ? 0 : (source.mud_sample ? *source.mud_sample : mud.positive());
  const bool is_upward = table.number(0, depth_column) > table.number(table.rows() - 1, depth_column);
  std::vector<CaliperRow> rows(table.rows(), {0, 0, uniform_mud});
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double depth = rows[row].depth = table.number(row, depth_column);
    if (row > 0 && (is_upward ? depth >= rows[row - 1].depth : depth <= rows[row - 1].depth) &&
        !is_repeated(table, row)) {
      table.fail(row, fmt::format("the depth {} follows {}; sort the rows by depth, one for each",
                                  shown(depth, unit), shown(rows[row - 1].depth, unit)));
    }
  }
  for (std::size_t column = diameter_column; column <= (has_mud ? mud_column : diameter_column); ++column) {
    fill_from_column(rows, source, column, unit);
    warn_of_gaps(source, column, unit, logged);
  }
  const auto is_level = [](const CaliperRow& a, const CaliperRow& b) { return a.depth == b.depth; };
  rows.erase(std::unique(rows.begin(), rows.end(), is_level), rows.end());
  if (is_upward) {
    std::reverse(rows.begin(), rows.end());
  }
  return rows;
}

}  // namespace

KeyGroup hole_keys() {
  return {"Hole", "", {diameter_key, caliper_key, mud_key, caliper_curve_key, mud_curve_key}};
}

std::vector<CaliperRow> read_hole(const Entry& root, const LengthUnit& unit, const Interval& logged) {
  std::vector<CaliperRow> rows;
  if (one_of({root[diameter_key], root[caliper_key]}) == 1) {
    rows = read_caliper(root, unit, logged);
  } else {
    refuse_curve_keys(root);
    if (root[diameter_key].non_negative() == 0) {
      return {};
    }
    rows = {{0, root[diameter_key].positive() * unit.metres, root[mud_key].positive()}};
  }
  const double widest = hole_extremes(rows, rows.front().depth, rows.back().depth).widest.diameter;
  if (widest > widest_usual_hole) {
    log_warning(fmt::format("the hole is {} wide; check the unit of its diameter", shown(widest, unit)));
  }
  return rows;
}

HoleExtremes hole_extremes(const std::vector<CaliperRow>& caliper, double from, double to) {
  std::vector<CaliperRow> rows(row_below(caliper, from), row_below(caliper, to));
  rows.insert(rows.end(), {caliper_at(caliper, from), caliper_at(caliper, to)});
  const auto is_narrower = [](const CaliperRow& a, const CaliperRow& b) { return a.diameter < b.diameter; };
  return {*std::min_element(rows.begin(), rows.end(), is_narrower),
          *std::max_element(rows.begin(), rows.end(), is_narrower)};
}

}  // namespace equipot::input
