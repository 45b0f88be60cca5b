// Delimited text, split into records of cells.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace equipot::input {

struct Record {
  std::vector<std::string> cells;  ///< Trimmed and unquoted, without empty ones at the end.
  std::size_t line = 0;
  bool is_comment = false;  ///< Its cells are those after the comment mark.
  std::string fault;        ///< Why it could not be split, if so.
};

/// Splits at one separator. A space stands for any run of blanks, outside of ( ) and [ ].
class RecordReader {
 public:
  RecordReader(std::string_view text, char separator) : rest_(text), separator_(separator) {}

  /// The next record that has a cell; false at the end.
  bool next(Record& record);

 private:
  void skip_padding();
  bool at_record_end() const;
  std::string quoted_cell(Record& record);
  std::string plain_cell();
  void split(Record& record);

  std::string_view rest_;
  char separator_;
  std::size_t line_ = 1;
};

}  // namespace equipot::input
