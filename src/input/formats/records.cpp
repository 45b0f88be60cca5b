#include "equipot/input/formats/records.h"

#include <fmt/format.h>

#include <algorithm>

#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

/// A spreadsheet's error value begins like a comment, but its row must not vanish.
bool begins_comment(std::string_view text) {
  static const auto errors = words_of("#DIV/0! #N/A #NAME? #NULL! #NUM! #REF! #VALUE! #WERT! #ZAHL! #NV");
  const auto begins_with = [&](std::string_view start) { return starts_with(text, start); };
  return begins_with("%") || begins_with("//") ||
         (begins_with("#") && std::none_of(errors.begin(), errors.end(), begins_with));
}

}  // namespace

bool RecordReader::next(Record& record) {
  while (!rest_.empty()) {
    record.cells.clear();
    record.fault.clear();
    record.line = line_;
    skip_padding();
    record.is_comment = begins_comment(rest_);
    if (record.is_comment) {
      std::string_view comment = rest_.substr(0, rest_.find('\n'));
      comment.remove_prefix(std::min(comment.find_first_not_of("#%/"), comment.size()));
      RecordReader(comment, separator_).split(record);
    } else {
      split(record);
    }
    rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size() - 1) + 1);
    ++line_;
    while (!record.cells.empty() && record.cells.back().empty()) {
      record.cells.pop_back();
    }
    if (!record.cells.empty() || !record.fault.empty()) {
      return true;
    }
  }
  return false;
}

// Text that is not decoded may have a \r before each \n.
void RecordReader::skip_padding() {
  rest_.remove_prefix(std::min(rest_.find_first_not_of(separator_ == '\t' ? " \r" : " \t\r"), rest_.size()));
}

bool RecordReader::at_record_end() const {
  return rest_.empty() || rest_[0] == '\n' || starts_with(rest_, "# ");
}

void RecordReader::split(Record& record) {
  for (skip_padding(); !at_record_end() && record.fault.empty(); skip_padding()) {
    const bool is_quoted = rest_[0] == '"';
    record.cells.push_back(is_quoted ? quoted_cell(record) : plain_cell());
    if (separator_ != ' ') {
      skip_padding();
      if (!rest_.empty() && rest_[0] == separator_) {
        rest_.remove_prefix(1);
      } else if (is_quoted && !at_record_end() && record.fault.empty()) {
        record.fault = "text follows a closing quote; write a quote within a quoted cell twice";
      }
    }
    if (record.cells.size() > limits::columns) {
      record.fault = fmt::format("the row has more than {} cells", limits::columns);
    }
  }
}

std::string RecordReader::quoted_cell(Record& record) {
  std::string cell;
  for (std::size_t at = 1; at < rest_.size(); ++at) {
    if (rest_[at] == '"' && !starts_with(rest_.substr(++at), "\"")) {
      line_ += std::count(cell.begin(), cell.end(), '\n');
      rest_.remove_prefix(at);
      return std::string(trimmed(cell));
    }
    cell += rest_[at];
  }
  record.fault = "a quote is never closed";
  return "";
}

std::string RecordReader::plain_cell() {
  const bool has_brackets = separator_ == ' ';
  bool in_brackets = false;
  std::size_t end = 0;
  for (; end < rest_.size() && rest_[end] != '\n'; ++end) {
    const char letter = rest_[end];
    const bool separates = letter == separator_ || (separator_ == ' ' && letter == '\t');
    if ((separates && !in_brackets) || (letter == ' ' && starts_with(rest_.substr(end), " # "))) {
      break;
    }
    in_brackets =
        has_brackets && (letter == '(' || letter == '[' || (in_brackets && letter != ')' && letter != ']'));
  }
  std::string_view cell = trimmed(rest_.substr(0, end));
  rest_.remove_prefix(end);
  if (cell.size() > 1 && cell.front() == '\'' && cell.back() == '\'') {
    cell = cell.substr(1, cell.size() - 2);
  }
  return std::string(cell);
}

}  // namespace equipot::input
