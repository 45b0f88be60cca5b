// The one way in for tables: dipoles, electrodes, points, beds and calipers.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "equipot/base/parallel.h"
#include "equipot/input/schema/entry.h"
#include "equipot/input/schema/units.h"

namespace equipot::input {

/// What logging software writes for "no value".
constexpr double logging_null = -999.25;

struct Column {
  std::vector<std::string> names;  ///< Its own, then others that headers use. In small letters.
  Quantity quantity = Quantity::number;
  bool required = true;  ///< In the header. Whether a cell may be empty is for the user of the table to say.
};

struct TableFormat {
  std::vector<Column> columns;
  /// What a table without a header holds, as indices of columns. No two have the same length.
  std::vector<std::vector<std::size_t>> plain_layouts;
  std::size_t most_rows = 0;
};

/// At least one row, unless it is a part. Columns are numbered as in the format, whatever their order in the
/// file.
struct Table {
  struct Values {
    std::string name;
    bool present = false;
    bool states_unit = false;
    double factor = 1;            ///< From the file's unit to SI.
    std::vector<double> numbers;  ///< SI; NaN for none.
    std::vector<std::string> texts;
  };

  std::string source;
  std::vector<std::size_t> lines;  ///< Of each row.
  std::vector<Values> columns;

  std::size_t rows() const { return lines.size(); }
  bool has(std::size_t row, std::size_t column) const;
  double number(std::size_t row, std::size_t column) const;
  double positive(std::size_t row, std::size_t column) const;
  /// Three columns from `first` on.
  Vec3 vector(std::size_t row, std::size_t first) const;
  [[noreturn]] void fail(std::size_t row, const std::string& problem) const;
};

/// `unit` is that of the lengths for which the table states none.
Table parse_table(std::string_view text, const std::string& source, const TableFormat& format,
                  const LengthUnit& unit);
/// From the file that the entry names, or from the rows that it holds: lists, or tables by column name.
Table read_table(const Entry& entry, const TableFormat& format, const LengthUnit& unit);
/// This rank's run of those rows, for a format of numbers alone. It does not communicate: every rank passes
/// through the whole file, and so finds the same fault in it.
Table read_table_part(const Entry& entry, const TableFormat& format, const LengthUnit& unit, MPI_Comm comm);

}  // namespace equipot::input
