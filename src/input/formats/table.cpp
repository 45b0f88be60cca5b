#include "equipot/input/formats/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <exception>

#include "equipot/base/error.h"
#include "equipot/input/formats/table_builder.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

/// In the order in which they are tried: a later one may stand within the cells of an earlier one.
constexpr std::string_view separators = "\t;|, ";
constexpr int most_title_lines = 200;

std::string expected_columns(const TableFormat& format) {
  std::vector<std::string> required;
  std::vector<std::string> optional;
  for (const Column& column : format.columns) {
    (column.required ? required : optional).push_back(column.names[0]);
  }
  return "a header must name the columns " + listed(required, "and") +
         (optional.empty() ? "" : " (optional: " + listed(optional, "and") + ")");
}

/// The table under a header with this separator, if there is such a header.
std::optional<Table> parse_with_header(std::string_view text, char separator, TableBuilder builder,
                                       const std::string& source) {
  RecordReader reader(text, separator);
  std::optional<std::pair<Record, RecordReader>> header;
  std::size_t values_line = 0;
  Record record;
  // A header in a comment, as NumPy writes it, counts only if no plain one follows.
  for (int count = 0; count < most_title_lines && reader.next(record); ++count) {
    if (builder.is_header(record) && (!record.is_comment || values_line == 0)) {
      if (values_line > 0) {
        fail_at(source, values_line,
                fmt::format("values stand above the header on line {}; move them below it", record.line));
      }
      header.emplace(record, reader);
      if (!record.is_comment) {
        break;
      }
    } else if (values_line == 0 && !record.is_comment && builder.layout_of(record) != nullptr) {
      values_line = record.line;
    }
  }
  if (!header) {
    return std::nullopt;
  }
  builder.use_header(header->first);
  while (header->second.next(record)) {
    builder.add(record);
  }
  return builder.finish();
}

/// The table without a header, if its first row fits a plain layout with this separator.
std::optional<Table> parse_without_header(std::string_view text, char separator, TableBuilder builder,
                                          const std::string& /*source*/) {
  RecordReader reader(text, separator);
  Record record;
  bool has_row = false;
  while (!has_row && reader.next(record)) {
    has_row = !record.is_comment;
  }
  const auto* layout = has_row ? builder.layout_of(record) : nullptr;
  if (layout == nullptr) {
    return std::nullopt;
  }
  builder.use_layout(*layout);
  do {
    builder.add(record);
  } while (reader.next(record));
  return builder.finish();
}

/// A row of the case file as a record. The names of a row that is a table extend the header.
Record inline_record(const Entry& row, Record& header) {
  const Value& value = row.value();
  if (value.children.empty() || value.children.size() > limits::columns) {
    row.fail("a row must be a list of values, or a table of them by column name");
  }
  Record record;
  record.line = value.line;
  for (const Value& cell : value.children) {
    if (cell.type == Value::Type::array || cell.type == Value::Type::table) {
      row.fail("each cell must be a number or text");
    }
    std::size_t index = record.cells.size();
    if (row.is(Value::Type::table)) {
      index = std::find(header.cells.begin(), header.cells.end(), cell.name) - header.cells.begin();
      if (index == header.cells.size()) {
        header.cells.push_back(cell.name);
        header.line = value.line;
      }
    }
    if (index > limits::columns) {
      row.fail(fmt::format("the rows have more than {} columns", limits::columns));
    }
    record.cells.resize(std::max(record.cells.size(), index + 1));
    record.cells[index] = cell.text.substr(0, cell.text.find('\0'));
  }
  return record;
}

Table inline_table(const Entry& entry, const TableFormat& format, const LengthUnit& unit,
                   const KeptRows& kept) {
  TableBuilder builder(*entry.value().source, format, unit, ';', kept);
  Record header;
  std::vector<Record> records;
  const std::vector<Entry> rows = entry.items(format.most_rows);
  for (const Entry& row : rows) {
    records.push_back(inline_record(row, header));
    if (row.value().type != rows[0].value().type) {
      row.fail("write all rows as lists, or all as tables");
    }
  }
  if (header.cells.empty() && builder.is_header(records[0])) {
    header = records[0];
    records.erase(records.begin());
  }
  if (builder.is_header(header)) {
    builder.use_header(header);
  } else if (const auto* layout = header.cells.empty() ? builder.layout_of(records[0]) : nullptr) {
    builder.use_layout(*layout);
  } else {
    rows[0].fail("the columns are not clear; the keys of the rows or " + expected_columns(format));
  }
  for (const Record& record : records) {
    builder.add(record);
  }
  return builder.finish();
}

Table parse_rows(std::string_view text, const std::string& source, const TableFormat& format,
                 const LengthUnit& unit, const KeptRows& kept) {
  for (const auto parse : {parse_with_header, parse_without_header}) {
    std::exception_ptr first_error;
    for (const char separator : separators) {
      try {
        if (auto table =
                parse(text, separator, TableBuilder(source, format, unit, separator, kept), source)) {
          return std::move(*table);
        }
      } catch (const InputError&) {
        // Tabs that only align the columns make sense as blanks.
        first_error = first_error ? first_error : std::current_exception();
      }
    }
    if (first_error) {
      std::rethrow_exception(first_error);
    }
  }
  RecordReader lines(text, '\0');
  for (Record line; lines.next(line);) {
    if (!line.is_comment && !line.cells.empty()) {
      fail_at(source, line.line,
              fmt::format("the columns of {} are not clear; {}", excerpt(line.cells[0]),
                          expected_columns(format)));
    }
  }
  fail_at(source, 0, "the table is empty; " + expected_columns(format));
}

/// The number of line ends, if the text can be parsed as it is: ASCII, with the line ends of Unix or Windows.
std::optional<std::size_t> count_plain_lines(std::string_view text, const MappedFile& file) {
  constexpr std::size_t bytes_in_memory = 1 << 20;
  std::size_t lines = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const auto byte = static_cast<unsigned char>(text[at]);
    if (byte == '\n') {
      ++lines;
    } else if ((byte < ' ' || byte > '~') && byte != '\t' && text.substr(at, 2) != "\r\n") {
      return std::nullopt;
    }
    if (at % bytes_in_memory == 0) {
      file.release();
    }
  }
  return lines;
}

}  // namespace

bool Table::has(std::size_t row, std::size_t column) const {
  return columns[column].present && !std::isnan(columns[column].numbers[row]);
}

double Table::number(std::size_t row, std::size_t column) const {
  if (!has(row, column)) {
    fail(row, columns[column].name + " has no value; give a number");
  }
  return columns[column].numbers[row];
}

double Table::positive(std::size_t row, std::size_t column) const {
  const double value = number(row, column);
  if (value < 1 / limits::magnitude) {
    fail(row, fmt::format("{} = {:.7g}: this must be positive", columns[column].name,
                          value / columns[column].factor));
  }
  return value;
}

Vec3 Table::vector(std::size_t row, std::size_t first) const {
  if (columns[first].factor != columns[first + 1].factor ||
      columns[first].factor != columns[first + 2].factor) {
    fail_at(source, 0,
            fmt::format("{}, {} and {} differ in their units; state the same unit for all three",
                        columns[first].name, columns[first + 1].name, columns[first + 2].name));
  }
  return {number(row, first), number(row, first + 1), number(row, first + 2)};
}

void Table::fail(std::size_t row, const std::string& problem) const {
  fail_at(source, lines[row], problem);
}

Table parse_table(std::string_view text, const std::string& source, const TableFormat& format,
                  const LengthUnit& unit) {
  return parse_rows(text, source, format, unit, {});
}

Table read_table(const Entry& entry, const TableFormat& format, const LengthUnit& unit) {
  if (entry.is(Value::Type::array)) {
    return inline_table(entry, format, unit, {});
  }
  const std::filesystem::path file = entry.file();
  return parse_table(read_text_file(file, limits::table_file_bytes), file.string(), format, unit);
}

Table read_table_part(const Entry& entry, const TableFormat& format, const LengthUnit& unit, MPI_Comm comm) {
  if (entry.is(Value::Type::array)) {
    return inline_table(entry, format, unit, rank_of(comm) == 0 ? KeptRows() : KeptRows{Run()});
  }
  const std::filesystem::path file = entry.file();
  const MappedFile mapped(file, limits::table_file_bytes);
  constexpr std::string_view byte_order_mark = "\uFEFF";
  std::string_view text = mapped.bytes();
  text.remove_prefix(starts_with(text, byte_order_mark) ? byte_order_mark.size() : 0);
  std::optional<std::size_t> line_ends = count_plain_lines(text, mapped);
  std::string decoded;
  if (!line_ends) {
    text = decoded = read_text_file(file, limits::table_file_bytes);
    line_ends = std::count(text.begin(), text.end(), '\n');
  }
  // Lines count from 1, and the last need not be ended.
  return parse_rows(text, file.string(), format, unit, {equal_run(comm, *line_ends + 2), &mapped});
}

}  // namespace equipot::input
