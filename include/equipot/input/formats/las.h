// Well logs in LAS 1.2 and 2.0, wrapped or not, and the first log section of LAS 3.0.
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
  /// A curve's unit as the file spells it.
  const std::string& unit_of(std::size_t curve) const { return units_[curve].spelling; }
  /// The positive numbers that the log's ~Parameter section gives under a mnemonic, in SI: one for each run.
  std::vector<double> parameters(std::string_view mnemonic, Quantity quantity) const;
  /// The wanted curves as columns, in the file's order of rows. `unit` is for lengths that state none.
  Table table(const std::vector<Wanted>& wanted, const LengthUnit& unit) const;

 private:
  struct Unit {
    std::string spelling;
    std::size_t line = 0;
  };

  struct Parameter {
    std::string mnemonic;
    Unit unit;
    double value = 0;
  };

  void read_header_line(char section, std::string_view text, std::size_t line);
  double factor_of(const Unit& unit, Quantity quantity, const std::string& owner) const;
  std::vector<std::string_view> cells_of(std::string_view line) const;
  Table::Values empty_column(const Wanted& wanted, const LengthUnit& unit) const;

  std::string source_;
  std::vector<std::string> mnemonics_;
  std::vector<Unit> units_;
  std::vector<Parameter> parameters_;
  Unit start_unit_;
  bool is_version_3_ = false;
  char delimiter_ = ' ';
  bool is_wrapped_ = false;
  double null_ = logging_null;
  std::string_view data_;
  std::size_t data_line_ = 0;  ///< Of ~A.
};

}  // namespace equipot::input
