// Well logs in LAS 1.2 and 2.0, wrapped or not.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "equipot/input/formats/table.h"

namespace equipot::input {

/// Whether the first line that is not a comment opens a section.
bool is_las(std::string_view text);

/// The text must outlive it.
class LasFile {
 public:
  struct Wanted {
    std::size_t curve = 0;
    Quantity quantity = Quantity::number;
  };

  LasFile(std::string_view text, std::string source);

  /// Of the curves. The first is the depth.
  const std::vector<std::string>& mnemonics() const { return mnemonics_; }
  /// The wanted curves as columns, in the file's order of rows. `unit` is for lengths that state none.
  Table table(const std::vector<Wanted>& wanted, const LengthUnit& unit) const;

 private:
  struct Unit {
    std::string spelling;
    std::size_t line = 0;
  };

  void read_header_line(char section, std::string_view text, std::size_t line);
  Table::Values empty_column(const Wanted& wanted, const LengthUnit& unit) const;

  std::string source_;
  std::vector<std::string> mnemonics_;
  std::vector<Unit> units_;
  Unit start_unit_;
  bool is_wrapped_ = false;
  double null_ = logging_null;
  std::string_view data_;
  std::size_t data_line_ = 0;  ///< Of ~A.
};

}  // namespace equipot::input
