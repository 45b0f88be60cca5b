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
/// It keeps its blanks, since a tab may delimit an empty value.
std::string_view take_las_line(std::string_view& text, std::size_t& line) {
  while (!text.empty()) {
    const std::string_view whole = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(whole.size() + 1, text.size()));
    ++line;
    if (const std::string_view content = trimmed(whole); !content.empty() && content[0] != '#') {
      return whole;
    }
  }
  return {};
}

bool opens_section(std::string_view line) {
  return starts_with(trimmed(line), "~");
}

/// In small letters, and without what follows it: an index in brackets, or an association.
std::string bare_name(std::string_view text) {
  return lower_case(text.substr(0, text.find_first_of(" \t[|")));
}

/// The letter that LAS 2 has for a section, from its title after the tilde. LAS 3 also has sections for
/// cores, tops, surveys and so on, which share those letters and get a blank.
char section_letter(std::string_view title, bool is_version_3) {
  const std::string name = bare_name(title);
  if (name == "log_parameter") {
    return 'p';
  }
  if (name == "log_definition") {
    return 'c';
  }
  if (name == "log_data" || (is_version_3 && name == "log")) {
    return 'a';
  }
  const auto has = [&](const char* part) { return name.find(part) != std::string::npos; };
  const bool is_other = is_version_3 && (has("_parameter") || has("_definition") || has("_data")) &&
                        !starts_with(name, "curve") && !starts_with(name, "ascii");
  return is_other || name.empty() ? ' ' : name[0];
}

/// The values of a line of data. A delimiter within quotes is text, and a run of blanks is one delimiter.
std::vector<std::string_view> split_las_values(std::string_view line, char delimiter) {
  std::vector<std::string_view> cells;
  bool is_quoted = false;
  for (std::size_t start = 0, end = 0; end <= line.size(); ++end) {
    if (end == line.size() ||
        (!is_quoted && (line[end] == delimiter || (delimiter == ' ' && line[end] == '\t')))) {
      const std::string_view cell = trimmed(line.substr(start, end - start));
      if (delimiter != ' ' || !cell.empty()) {
        cells.push_back(cell);
      }
      start = end + 1;
    } else if (line[end] == '"') {
      is_quoted = !is_quoted;
    }
  }
  return cells;
}

}  // namespace

bool is_las(std::string_view text) {
  std::size_t line = 0;
  return opens_section(take_las_line(text, line));
}

LasFile::LasFile(std::string_view text, std::string source) : source_(std::move(source)), data_(text) {
  std::string definition;  // The title of the section that gave the curves.
  for (char section = ' '; section != 'a';) {
    const std::string_view content = trimmed(take_las_line(data_, data_line_));
    if (content.empty()) {
      fail_at(source_, 0,
              fmt::format("the LAS file has no {} section of data; is it cut short?",
                          is_version_3_ ? "~Log_Data or ~A" : "~A"));
    }
    if (!opens_section(content)) {
      read_header_line(section, content, data_line_);
      continue;
    }
    section = section_letter(content.substr(1), is_version_3_);
    // LAS 3 may hold several logs, whose data name their definition after a bar.
    const std::size_t bar = content.find('|');
    if (is_version_3_ && section == 'c') {
      section = definition.empty() ? 'c' : ' ';
      definition = definition.empty() ? lower_case(words_of(content.substr(1))[0]) : definition;
    } else if (is_version_3_ && section == 'a' && bar != std::string_view::npos &&
               definition.find('[') != std::string::npos &&
               lower_case(trimmed(content.substr(bar + 1))) != definition) {
      section = ' ';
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
  const std::string value = lower_case(trimmed(rest));
  const std::string name = lower_case(mnemonic);
  if (section == 'c') {
    mnemonics_.push_back(mnemonic);
    units_.push_back({unit, line});
  } else if (section == 'p') {
    if (const auto number = parse_number(trimmed(rest.substr(unit.size())))) {
      parameters_.push_back({bare_name(name), {unit, line}, *number});
    }
  } else if (section != 'v' && section != 'w') {
    return;
  } else if (name == "vers") {
    is_version_3_ = parse_number(value).value_or(2) >= 3;
  } else if (name == "dlm") {
    delimiter_ = value == "comma" ? ',' : (value == "tab" ? '\t' : ' ');
  } else if (name == "wrap") {
    is_wrapped_ = value == "yes";
  } else if (name == "strt") {
    start_unit_ = {unit, line};
  } else if (name == "null") {
    null_ = parse_number(value).value_or(null_);
  }
}

double LasFile::factor_of(const Unit& unit, Quantity quantity, const std::string& owner) const {
  const auto factor = unit_factor(quantity, unit.spelling);
  if (!factor) {
    fail_at(source_, unit.line,
            fmt::format("{} has the unit {}; choose one in {}", owner, excerpt(unit.spelling),
                        unit_examples(quantity)));
  }
  return *factor;
}

std::vector<double> LasFile::parameters(std::string_view mnemonic, Quantity quantity) const {
  std::vector<double> values;
  for (const auto& [name, unit, value] : parameters_) {
    if (name == lower_case(mnemonic) && value != null_ && value >= 1 / limits::magnitude &&
        value <= limits::magnitude) {
      values.push_back(value * (unit.spelling.empty()
                                    ? 1
                                    : factor_of(unit, quantity, "the parameter " + std::string(mnemonic))));
    }
  }
  return values;
}

Table::Values LasFile::empty_column(const Wanted& wanted, const LengthUnit& unit) const {
  Table::Values column;
  column.name = mnemonics_[wanted.curve];
  column.present = true;
  column.factor = wanted.quantity == Quantity::length ? unit.metres : 1;
  if (!unit_of(wanted.curve).empty() && wanted.quantity != Quantity::number) {
    column.factor = factor_of(units_[wanted.curve], wanted.quantity, "the curve " + column.name);
    column.states_unit = true;
  }
  return column;
}

std::vector<std::string_view> LasFile::cells_of(std::string_view line) const {
  std::vector<std::string_view> cells = split_las_values(line, delimiter_);
  if (cells.size() > 1 && cells.back().empty() && (is_wrapped_ || cells.size() == mnemonics_.size() + 1)) {
    cells.pop_back();  // The line ends with a delimiter.
  }
  // Some files are aligned with blanks, whatever DLM says.
  const bool has_commas = delimiter_ == ',' && line.find(',') != std::string_view::npos;
  return cells.size() == mnemonics_.size() || has_commas ? cells : words_of(line);
}

Table LasFile::table(const std::vector<Wanted>& wanted, const LengthUnit& unit) const {
  Table table;
  table.source = source_;
  for (const Wanted& curve : wanted) {
    table.columns.push_back(empty_column(curve, unit));
  }
  std::string_view data = data_;
  std::size_t line = data_line_;
  for (std::string_view content; !(content = take_las_line(data, line)).empty() && !opens_section(content);) {
    if (table.rows() == limits::caliper_rows) {
      fail_at(source_, line, fmt::format("too many rows; the limit is {}", limits::caliper_rows));
    }
    table.lines.push_back(line);
    std::vector<std::string_view> cells = cells_of(content);
    while (is_wrapped_ && cells.size() < mnemonics_.size() && !data.empty()) {
      const std::vector<std::string_view> more = cells_of(take_las_line(data, line));
      cells.insert(cells.end(), more.begin(), more.end());
    }
    if (cells.size() != mnemonics_.size()) {
      table.fail(table.rows() - 1,
                 fmt::format("this depth has {} values, but ~C lists {} curves; check WRAP and DLM, and that "
                             "the file is complete",
                             cells.size(), mnemonics_.size()));
    }
    for (std::size_t i = 0; i < wanted.size(); ++i) {
      Table::Values& column = table.columns[i];
      const std::string_view cell = cells[wanted[i].curve];
      const double number =
          cell.empty() || lower_case(cell) == "nan" ? null_ : parse_number(cell).value_or(HUGE_VAL);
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
