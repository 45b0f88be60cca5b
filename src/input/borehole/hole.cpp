// The hole: one diameter, or a caliper from a table or a LAS file.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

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
                      "The mud's resistivity in ohm·m; needed unless the caliper gives it."};
constexpr Key caliper_curve_key{"geometry.caliper_curve", "text", Key::optional,
                                "The mnemonic of the diameter in a LAS file. Without it, the first of CALI, "
                                "CAL, HCAL, CALX, CAL1 and C1."};
constexpr Key mud_curve_key{
    "geometry.mud_curve", "text", Key::optional,
    "The mnemonic of the mud's resistivity in a LAS file. Without it or `mud_resistivity`, RM or RMUD."};

enum CaliperColumn : std::size_t { depth_column, diameter_column, mud_column };

/// Metres. A wider hole is more likely a mistake of units.
constexpr double widest_usual_hole = 1.5;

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

Table las_caliper(const Entry& root, const LasFile& las, const LengthUnit& unit) {
  const auto diameter = chosen_curve(root, caliper_curve_key, las, "CALI CAL HCAL CALX CAL1 C1");
  if (!diameter) {
    root[caliper_key].fail(fmt::format("no curve has a caliper's usual name; set {} to one of {}",
                                       caliper_curve_key.path, listed(las.mnemonics())));
  }
  std::vector<LasFile::Wanted> wanted{{0, Quantity::length}, {*diameter, Quantity::length}};
  if (const auto mud = chosen_curve(root, mud_curve_key, las, root[mud_key] ? "" : "RM RMUD")) {
    wanted.push_back({*mud, Quantity::resistivity});
  }
  Table table = las.table(wanted, unit);
  table.columns.resize(mud_column + 1);
  return table;
}

void refuse_curve_keys(const Entry& root) {
  refuse_keys(root, {caliper_curve_key, mud_curve_key},
              "this applies only when geometry.caliper is a LAS file; remove it");
}

Table caliper_table(const Entry& root, const LengthUnit& unit) {
  const TableFormat format{{{{"depth", "dept", "md"}, Quantity::length},
                            {{"diameter", "caliper", "cali"}, Quantity::length},
                            {{"mud_resistivity", "rm"}, Quantity::resistivity, false}},
                           {{depth_column, diameter_column}, {depth_column, diameter_column, mud_column}},
                           limits::caliper_rows};
  const Entry entry = root[caliper_key];
  if (entry.is(Value::Type::array)) {
    refuse_curve_keys(root);
    return read_table(entry, format, unit);
  }
  const std::string file = entry.file().string();
  const std::string text = read_text_file(file, limits::table_file_bytes);
  if (is_las(text)) {
    return las_caliper(root, LasFile(text, file), unit);
  }
  refuse_curve_keys(root);
  return parse_table(text, file, format, unit);
}

/// Fills one member of the rows from a column, and bridges its gaps.
void fill_from_column(std::vector<CaliperRow>& rows, double CaliperRow::*value, const Table& table,
                      std::size_t column) {
  std::vector<CaliperRow> known;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (table.has(row, column)) {
      known.emplace_back(rows[row]).*value = table.positive(row, column);
    }
  }
  if (known.empty()) {
    fail_at(table.source, 0, table.columns[column].name + " has no value in any row");
  }
  if (known.front().depth > known.back().depth) {
    std::reverse(known.begin(), known.end());
  }
  for (CaliperRow& row : rows) {
    row.*value = caliper_at(known, row.depth).*value;
  }
}

std::vector<CaliperRow> read_caliper(const Entry& root, const LengthUnit& unit) {
  const Table table = caliper_table(root, unit);
  const Entry mud = root[mud_key];
  const std::vector<double>& muds = table.columns[mud_column].numbers;
  const bool has_mud = std::any_of(muds.begin(), muds.end(), [](double value) { return !std::isnan(value); });
  if (has_mud && mud) {
    mud.fail("the caliper gives the mud's resistivity too; keep only one of them");
  }
  const bool is_upward = table.number(0, depth_column) > table.number(table.rows() - 1, depth_column);
  std::vector<CaliperRow> rows(table.rows(), {0, 0, has_mud ? 0 : mud.positive()});
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const double depth = rows[row].depth = table.number(row, depth_column);
    if (row > 0 && (is_upward ? depth >= rows[row - 1].depth : depth <= rows[row - 1].depth)) {
      table.fail(row, fmt::format("the depth {} follows {}; sort the rows by depth, one for each",
                                  shown(depth, unit), shown(rows[row - 1].depth, unit)));
    }
  }
  fill_from_column(rows, &CaliperRow::diameter, table, diameter_column);
  if (has_mud) {
    fill_from_column(rows, &CaliperRow::mud_resistivity, table, mud_column);
  }
  if (is_upward) {
    std::reverse(rows.begin(), rows.end());
  }
  return rows;
}

}  // namespace

KeyGroup hole_keys() {
  return {"Hole", "", {diameter_key, caliper_key, mud_key, caliper_curve_key, mud_curve_key}};
}

std::vector<CaliperRow> read_hole(const Entry& root, const LengthUnit& unit) {
  std::vector<CaliperRow> rows;
  if (one_of({root[diameter_key], root[caliper_key]}) == 1) {
    rows = read_caliper(root, unit);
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
