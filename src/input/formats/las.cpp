#include "equipot/input/formats/las.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

/// Takes the next line that is neither empty nor a comment off the text, counting lines. Empty at the end.
std::string_view take_las_line(std::string_view& text, std::size_t& line) {
  while (!text.empty()) {
    const std::size_t end = std::min(text.find('\n'), text.size() - 1) + 1;
    const std::string_view content = trimmed(text.substr(0, end));
    text.remove_prefix(end);
    ++line;
    if (!content.empty() && content[0] != '#') {
      return content;
    }
  }
  return {};
}

}  // namespace

bool is_las(std::string_view text) {
  std::size_t line = 0;
  return starts_with(take_las_line(text, line), "~");
}

LasFile::LasFile(std::string_view text, std::string source) : source_(std::move(source)), data_(text) {
  for (char section = ' '; section != 'a';) {
    const std::string_view content = take_las_line(data_, data_line_);
    if (content.empty()) {
      fail_at(source_, 0, "the LAS file has no ~A section of data; is it cut short?");
    }
    if (content[0] == '~') {
      section = lower_case(content).append(" ")[1];
    } else if (section == 'v' || section == 'w' || section == 'c') {
      read_header_line(section, content, data_line_);
    }
  }
  if (mnemonics_.empty() || mnemonics_.size() > limits::columns) {
    fail_at(source_, data_line_,
            fmt::format("a ~C section with 1 to {} curves must come before the data", limits::columns));
  }
  if (units_[0].spelling.empty()) {
    units_[0] = start_unit_;
  }
}

// MNEMONIC.UNIT  VALUE : DESCRIPTION
void LasFile::read_header_line(char section, std::string_view text, std::size_t line) {
  const std::size_t dot = text.find('.');
  if (dot == std::string_view::npos) {
    if (section == 'c') {
      fail_at(source_, line, excerpt(text) + " is not a curve; write MNEMONIC.UNIT : DESCRIPTION");
    }
    return;
  }
  const std::string mnemonic(trimmed(text.substr(0, dot)));
  const std::string_view rest = text.substr(dot + 1, text.find(':', dot) - dot - 1);
  const std::string unit(rest.substr(0, rest.find_first_of(" \t")));
  const std::string value(trimmed(rest));
  const std::string name = lower_case(mnemonic);
  if (section == 'c') {
    mnemonics_.push_back(mnemonic);
    units_.push_back({unit, line});
  } else if (name == "vers" && parse_number(value).value_or(2) >= 3) {
    fail_at(source_, line, "LAS 3 is not read; export the log as LAS 2.0");
  } else if (name == "wrap") {
    is_wrapped_ = lower_case(value) == "yes";
  } else if (name == "strt") {
    start_unit_ = {unit, line};
  } else if (name == "null") {
    null_ = parse_number(value).value_or(null_);
  }
}

Table::Values LasFile::empty_column(const Wanted& wanted, const LengthUnit& unit) const {
  Table::Values column;
  column.name = mnemonics_[wanted.curve];
  column.present = true;
  column.factor = wanted.quantity == Quantity::length ? unit.metres : 1;
  const auto& [spelling, line] = units_[wanted.curve];
  if (!spelling.empty() && wanted.quantity != Quantity::number) {
    const auto factor = unit_factor(wanted.quantity, spelling);
    if (!factor) {
      fail_at(source_, line,
              fmt::format("the curve {} has the unit {}; choose one in {}", column.name, excerpt(spelling),
                          unit_examples(wanted.quantity)));
    }
    column.factor = *factor;
    column.states_unit = true;
  }
  return column;
}

Table LasFile::table(const std::vector<Wanted>& wanted, const LengthUnit& unit) const {
  Table table;
  table.source = source_;
  for (const Wanted& curve : wanted) {
    table.columns.push_back(empty_column(curve, unit));
  }
  std::string_view data = data_;
  std::size_t line = data_line_;
  for (std::string_view content; !(content = take_las_line(data, line)).empty() && content[0] != '~';) {
    if (table.rows() == limits::caliper_rows) {
      fail_at(source_, line, fmt::format("too many rows; the limit is {}", limits::caliper_rows));
    }
    table.lines.push_back(line);
    std::vector<std::string_view> cells = words_of(content);
    while (is_wrapped_ && cells.size() < mnemonics_.size() && !data.empty()) {
      const std::vector<std::string_view> more = words_of(take_las_line(data, line));
      cells.insert(cells.end(), more.begin(), more.end());
    }
    if (cells.size() != mnemonics_.size()) {
      table.fail(table.rows() - 1,
                 fmt::format("this depth has {} values, but ~C lists {} curves; check WRAP, and that "
                             "the file is complete",
                             cells.size(), mnemonics_.size()));
    }
    for (std::size_t i = 0; i < wanted.size(); ++i) {
      Table::Values& column = table.columns[i];
      const std::string_view cell = cells[wanted[i].curve];
      const double number = lower_case(cell) == "nan" ? null_ : parse_number(cell).value_or(HUGE_VAL);
      const bool is_null = number == null_ || number == logging_null;
      if (!is_null && std::abs(number) > limits::magnitude) {
        table.fail(table.rows() - 1,
                   fmt::format("{} = {}: this must be a number with a decimal point, or NULL", column.name,
                               excerpt(cell)));
      }
      column.numbers.push_back(is_null ? NAN : number * column.factor);
    }
  }
  if (table.rows() == 0) {
    fail_at(source_, data_line_, "the ~A section has no rows");
  }
  return table;
}

}  // namespace equipot::input
