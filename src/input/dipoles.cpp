// [dipoles]: the sources in a head.
#include <fmt/core.h>

#include <algorithm>

#include "equipot/base/log.h"
#include "equipot/input/limits.h"
#include "equipot/input/readers.h"
#include "equipot/input/table.h"

namespace equipot::input {
namespace {

constexpr Key dipole_file_key{"dipoles.file", "path", Key::optional,
                              "A table. Columns `x,y,z,qx,qy,qz`, with moments in A·m, give potentials; "
                              "`x,y,z` alone give a lead field."};
constexpr Key dipole_rows_key{"dipoles.rows", "list of rows", Key::optional,
                              "Instead: the same table in the case, as in `[[0, 0, 60, 0, 0, 1e-8]]`."};
constexpr Key dipole_unit_key{"dipoles.length_unit", "text", Key::optional,
                              "Replaces `length_unit` for these positions."};
constexpr Key field_source_key{"output.field_source", "integer", "1",
                               "The source whose field is written, counted from 1. A lead field has three "
                               "for each position: x, y and z."};

constexpr std::size_t first_moment_column = 3;

TableFormat dipole_format() {
  return {{{{"x"}, Quantity::length},
           {{"y"}, Quantity::length},
           {{"z"}, Quantity::length},
           {{"qx", "px", "mx"}, Quantity::moment, false},
           {{"qy", "py", "my"}, Quantity::moment, false},
           {{"qz", "pz", "mz"}, Quantity::moment, false}},
          {{0, 1, 2}, {0, 1, 2, 3, 4, 5}},
          limits::dipoles};
}

}  // namespace

KeyGroup dipole_keys() {
  return {"Dipoles",
          "A dipole may lie in any layer, but not on an interface.",
          {dipole_file_key, dipole_rows_key, dipole_unit_key, field_source_key}};
}

void read_dipoles(const Entry& root, const Head& head, Case& result) {
  const std::vector<Entry> sources{root[dipole_file_key], root[dipole_rows_key]};
  const LengthUnit unit = root[dipole_unit_key].length_unit_or(result.length_unit);
  const Table table = read_table(sources[one_of(sources)], dipole_format(), unit);
  const bool has_moments = table.columns[first_moment_column].present ||
                           table.columns[first_moment_column + 1].present ||
                           table.columns[first_moment_column + 2].present;
  Dipoles& dipoles = result.dipoles;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const Vec3 position = dipoles.positions.emplace_back(table.vector(row, 0));
    if (const std::string objection = head.objection_to_dipole(position); !objection.empty()) {
      table.fail(row, fmt::format("the dipole at {} {}", shown(position, result.length_unit), objection));
    }
    if (has_moments && norm(dipoles.moments.emplace_back(table.vector(row, first_moment_column))) == 0) {
      table.fail(
          row, "the dipole's moment is zero; give qx, qy and qz in A.m, or only x, y and z for a lead field");
    }
  }
  double farthest = 0;
  for (const Vec3& position : dipoles.positions) {
    farthest = std::max(farthest, norm(position - head.center()));
  }
  if (farthest > 0 && farthest < 2e-3 * head.radius()) {
    log_warning(fmt::format(
        "{}: every dipole is within {} of the head's centre; if that is not meant, set dipoles.length_unit",
        table.source, shown(farthest, result.length_unit)));
  }
  result.output.field_source =
      root[field_source_key].integer(1, static_cast<int>(dipoles.source_count())) - 1;
}

}  // namespace equipot::input
