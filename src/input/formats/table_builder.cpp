#include "equipot/input/formats/table_builder.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <limits>

#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

constexpr double no_value = std::numeric_limits<double>::quiet_NaN();

bool is_among(std::string_view word, std::string_view words) {
  const auto all = words_of(words);
  return std::find(all.begin(), all.end(), word) != all.end();
}

bool means_none(const std::string& cell) {
  static const auto words = words_of("nan -nan na n/a #n/a null none - --");
  return cell.empty() || std::find(words.begin(), words.end(), lower_case(cell)) != words.end();
}

/// Also true of the rule of dashes that some put under a header.
bool is_blank_unit(const std::string& cell) {
  return cell.find_first_not_of("()[]-=: ") == std::string::npos;
}

/// Without case, blanks and punctuation, so that "Invasion Radius" is invasion_radius.
std::string plain_heading(std::string_view text) {
  std::string plain = lower_case(text);
  plain.erase(std::remove_if(plain.begin(), plain.end(),
                             [](char c) {
                               return c == ' ' || c == '_' || c == '-' || c == '.' || c == ':' || c == '\n';
                             }),
              plain.end());
  return plain;
}

std::optional<std::size_t> column_named(std::string_view text, const TableFormat& format) {
  const std::string plain = plain_heading(text);
  for (std::size_t column = 0; column < format.columns.size(); ++column) {
    for (const std::string& name : format.columns[column].names) {
      if (plain_heading(name) == plain) {
        return column;
      }
    }
  }
  return std::nullopt;
}

/// Whether the digits are in groups of three, as in -1,234,567.
bool groups_thousands(std::string_view text, char mark) {
  const auto groups = split_at(text.substr(starts_with(text, "-") || starts_with(text, "+") ? 1 : 0), mark);
  const auto has_digits = [](std::string_view group, std::size_t fewest) {
    return group.size() >= fewest && group.size() <= 3 &&
           group.find_first_not_of("0123456789") == std::string_view::npos;
  };
  return groups.size() > 1 && has_digits(groups[0], 1) && groups[0][0] != '0' &&
         std::all_of(groups.begin() + 1, groups.end(),
                     [&](std::string_view group) { return has_digits(group, 3); });
}

/// A number with a decimal point or comma. With both marks, the first groups thousands.
std::optional<double> parse_local_number(std::string cell) {
  const std::size_t last = cell.find_last_of(".,");
  if (last != std::string::npos) {
    const char grouping = cell[last] == '.' ? ',' : '.';
    cell[last] = '.';
    if (groups_thousands(std::string_view(cell).substr(0, last), grouping)) {
      const auto decimals = cell.begin() + static_cast<std::ptrdiff_t>(last);
      cell.erase(std::remove(cell.begin(), decimals, grouping), decimals);
    }
  }
  return parse_number(cell);
}

/// Whether the last row is named as a spreadsheet's sum, and is one, to the rounding of a printed number.
bool ends_in_totals(const Table& table) {
  bool is_named = false;
  for (const Table::Values& column : table.columns) {
    if (!column.texts.empty()) {
      is_named = is_named || is_among(plain_heading(column.texts.back()), "total totals grandtotal sum");
    } else if (!column.numbers.empty()) {
      double sum = 0;
      double scale = 0;
      for (auto number = column.numbers.begin(); number + 1 != column.numbers.end(); ++number) {
        sum += *number;
        scale += std::abs(*number);
      }
      constexpr double printed_rounding = 0.01;  // A spreadsheet sums the numbers before it rounds them.
      if (std::abs(column.numbers.back() - sum) > printed_rounding * scale) {
        return false;
      }
    }
  }
  return is_named && table.rows() > 1;
}

}  // namespace

TableBuilder::TableBuilder(const std::string& source, const TableFormat& format, const LengthUnit& unit,
                           char separator, const KeptRows& kept)
    : format_(format), separator_(separator), kept_(kept) {
  table_.source = source;
  for (const Column& column : format.columns) {
    Table::Values& values = table_.columns.emplace_back();
    values.name = column.names[0];
    if (column.quantity == Quantity::length || column.quantity == Quantity::angle) {
      values.factor = column.quantity == Quantity::length ? unit.metres : radians_per_degree;
    } else if (column.quantity == Quantity::voltage) {
      values.factor = volts_per_millivolt;
    }
  }
}

std::vector<TableBuilder::Heading> TableBuilder::headings_of(const Record& record) const {
  std::vector<Heading> headings;
  for (const std::string& cell : record.cells) {
    if (separator_ == ' ' && !headings.empty() && (starts_with(cell, "(") || starts_with(cell, "["))) {
      headings.back().unit = cell;
      continue;
    }
    Heading heading{cell, column_named(cell, format_), ""};
    // A name and a unit: x (mm), x[mm], x_mm, x/mm, x in mm.
    for (std::size_t at = 1; !heading.column && at < std::min<std::size_t>(cell.size(), 40); ++at) {
      if (std::string_view("([_/ ,").find(cell[at]) == std::string_view::npos) {
        continue;
      }
      const auto column = column_named(cell.substr(0, at), format_);
      const std::string unit = cell.substr(starts_with(cell.substr(at), " in ") ? at + 4 : at);
      if (column &&
          (cell[at] == '(' || cell[at] == '[' || unit_factor(format_.columns[*column].quantity, unit))) {
        heading = {cell, column, unit};
      }
    }
    headings.push_back(heading);
  }
  return headings;
}

bool TableBuilder::is_header(const Record& record) const {
  const std::vector<Heading> headings = headings_of(record);
  for (std::size_t column = 0; column < format_.columns.size(); ++column) {
    const auto names_it = [&](const Heading& heading) { return heading.column == column; };
    if (format_.columns[column].required && std::none_of(headings.begin(), headings.end(), names_it)) {
      return false;
    }
  }
  // A comment is prose, unless it holds nothing but names of columns.
  return !record.is_comment ||
         std::all_of(headings.begin(), headings.end(), [](const Heading& heading) { return heading.column; });
}

const std::vector<std::size_t>* TableBuilder::layout_of(const Record& record) const {
  for (const auto& layout : format_.plain_layouts) {
    const auto fits = [&](std::size_t column, const std::string& cell) {
      const auto number = parse_local_number(cell);
      // A name may be a whole number, but one with decimals is more likely a value.
      return format_.columns[column].quantity == Quantity::text
                 ? !number || cell.find_first_of(".,") == std::string::npos
                 : number || means_none(cell);
    };
    if (std::equal(layout.begin(), layout.end(), record.cells.begin(), record.cells.end(), fits)) {
      return &layout;
    }
  }
  return nullptr;
}

void TableBuilder::use_header(const Record& record) {
  header_line_ = record.line;
  headings_ = headings_of(record);
  for (const Heading& heading : headings_) {
    if (!heading.column) {
      continue;
    }
    Table::Values& values = table_.columns[*heading.column];
    if (values.present) {
      fail_at(table_.source, record.line,
              fmt::format("{} is a second column for {}; remove one", excerpt(heading.text), values.name));
    }
    values.present = true;
    set_unit(*heading.column, heading.unit, record.line);
  }
}

void TableBuilder::use_layout(const std::vector<std::size_t>& layout) {
  for (const std::size_t column : layout) {
    headings_.push_back({table_.columns[column].name, column, ""});
    table_.columns[column].present = true;
  }
}

void TableBuilder::set_unit(std::size_t column, const std::string& unit, std::size_t line) {
  const Quantity quantity = format_.columns[column].quantity;
  if (is_blank_unit(unit) || quantity == Quantity::text || quantity == Quantity::number) {
    return;
  }
  Table::Values& values = table_.columns[column];
  const auto factor = unit_factor(quantity, unit);
  if (!factor || (values.states_unit && *factor != values.factor)) {
    fail_at(table_.source, line,
            fmt::format("{} cannot have the unit {}; give it one of {}", values.name, excerpt(unit),
                        unit_examples(quantity)));
  }
  values.factor = *factor;
  values.states_unit = true;
}

bool TableBuilder::use_units(const Record& record) {
  std::vector<std::pair<std::size_t, std::string>> units;
  // Between blanks, a column of names leaves no cell in the row of units.
  const bool skips_names = separator_ == ' ' && record.cells.size() < headings_.size();
  auto cell = record.cells.begin();
  bool has_unit = false;
  bool has_prose = false;
  for (const Heading& heading : headings_) {
    const bool is_numeric = heading.column && format_.columns[*heading.column].quantity != Quantity::text;
    if (cell == record.cells.end() || (skips_names && !is_numeric)) {
      continue;
    }
    if (is_numeric) {
      if (parse_local_number(*cell)) {
        return false;
      }
      has_unit = has_unit || unit_factor(format_.columns[*heading.column].quantity, *cell);
      has_prose = has_prose ||
                  !(is_blank_unit(*cell) || unit_factor(format_.columns[*heading.column].quantity, *cell));
      units.emplace_back(*heading.column, *cell);
    }
    ++cell;
  }
  if (record.is_comment ? has_prose || units.size() < 2 : has_prose && !has_unit) {
    return false;
  }
  for (const auto& [column, unit] : units) {
    set_unit(column, unit, record.line);
  }
  return has_unit || std::all_of(record.cells.begin(), record.cells.end(), is_blank_unit);
}

void TableBuilder::check_width(const Record& record) const {
  const std::size_t count = record.cells.size();
  if (count > headings_.size() || (count < headings_.size() && separator_ == ' ')) {
    const char* cause = separator_ == ' '   ? "between blanks, write NaN for none and quote names with spaces"
                        : separator_ == ',' ? "with decimal commas, separate cells by semicolons or tabs"
                                            : "quote cells that hold the separator";
    fail_at(table_.source, record.line,
            fmt::format("the row has {} cells, but the table has {} columns; {}", count, headings_.size(),
                        cause));
  }
}

// Numbers under an unknown heading may be a misspelled optional column, whose loss would change the results.
void TableBuilder::check_unknown_column(const Heading& heading, const std::string& cell) const {
  std::vector<std::string> absent;
  for (std::size_t column = 0; column < format_.columns.size(); ++column) {
    if (!table_.columns[column].present && format_.columns[column].quantity != Quantity::text) {
      absent.push_back(table_.columns[column].name);
    }
  }
  const std::string plain = plain_heading(heading.text);
  if (absent.empty() || plain.empty() || starts_with(heading.text, "_") || !parse_local_number(cell) ||
      is_among(plain,
               "# id index i n no nr number row name label bed layer zone comment note notes unnamed0")) {
    return;
  }
  fail_at(table_.source, header_line_,
          fmt::format("unknown column {}; did you mean {}? To have a column ignored, begin its name with _",
                      excerpt(heading.text), nearest_word(heading.text, absent)));
}

double TableBuilder::cell_number(const std::string& cell, std::size_t column, std::size_t line) {
  const auto number = parse_local_number(cell);
  if (number ? *number == logging_null : means_none(cell)) {
    return no_value;
  }
  if (!number || std::abs(*number) > limits::magnitude) {
    fail_at(
        table_.source, line,
        fmt::format("{} = {}: this must be a finite number, at most {} in size; a unit belongs in the header",
                    table_.columns[column].name, excerpt(cell), limits::magnitude));
  }
  if (const std::size_t mark = cell.find_last_of(".,"); mark != std::string::npos) {
    Marked& marked = cell[mark] == '.' ? points_ : commas_;
    Example& first = groups_thousands(cell, cell[mark]) ? marked.doubtful : marked.certain;
    if (first.cell.empty()) {
      first = {cell, line};
    }
  }
  return *number * table_.columns[column].factor;
}

void TableBuilder::add(const Record& record) {
  if ((rows_ == 0 && record.fault.empty() && use_units(record)) || record.is_comment) {
    return;
  }
  if (!record.fault.empty()) {
    fail_at(table_.source, record.line, record.fault);
  }
  if (rows_ == format_.most_rows) {
    fail_at(table_.source, record.line, fmt::format("too many rows; the limit is {}", format_.most_rows));
  }
  check_width(record);
  constexpr std::size_t rows_in_memory = 1 << 14;
  if (++rows_ % rows_in_memory == 0 && kept_.file != nullptr) {
    kept_.file->release();
  }
  const bool is_kept = record.line >= kept_.lines.first && record.line < kept_.lines.end;
  if (is_kept) {
    table_.lines.push_back(record.line);
  }
  const std::string empty;
  for (std::size_t index = 0; index < headings_.size(); ++index) {
    const std::string& cell = index < record.cells.size() ? record.cells[index] : empty;
    const auto column = headings_[index].column;
    if (!column) {
      check_unknown_column(headings_[index], cell);
    } else if (format_.columns[*column].quantity == Quantity::text) {
      table_.columns[*column].texts.push_back(cell);
    } else if (const double number = cell_number(cell, *column, record.line); is_kept) {
      table_.columns[*column].numbers.push_back(number);
    }
  }
}

Table TableBuilder::finish() {
  if (rows_ == 0) {
    fail_at(table_.source, header_line_, "the table has a header but no rows");
  }
  if (ends_in_totals(table_)) {
    fail_at(table_.source, table_.lines.back(),
            "this row is the total of those above; remove it, or rename it if it is meant");
  }
  // The mark in 1,234 or 1.234 is a decimal one, unless other cells show that the other mark is.
  for (const auto& [doubtful, other] :
       {std::pair(commas_.doubtful, points_.certain), std::pair(commas_.doubtful, points_.doubtful),
        std::pair(points_.doubtful, commas_.certain)}) {
    if (!doubtful.cell.empty() && !other.cell.empty()) {
      fail_at(
          table_.source, doubtful.line,
          fmt::format("{} is ambiguous beside {} on line {}; use one decimal mark and no thousands separator",
                      excerpt(doubtful.cell), excerpt(other.cell), other.line));
    }
  }
  if (!commas_.doubtful.cell.empty() && commas_.certain.cell.empty() && separator_ != ';') {
    fail_at(table_.source, commas_.doubtful.line,
            excerpt(commas_.doubtful.cell) +
                " is ambiguous: the comma may mark decimals or thousands; use a decimal point");
  }
  return std::move(table_);
}

}  // namespace equipot::input
