// Turns records into a Table: the meaning of headers, units and cells.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "equipot/input/formats/mapped_file.h"
#include "equipot/input/formats/records.h"
#include "equipot/input/formats/table.h"

namespace equipot::input {

/// Which of the checked rows a table keeps.
struct KeptRows {
  Run lines{0, SIZE_MAX};
  const MappedFile* file = nullptr;  ///< That of the text, whose memory is given back as the rows are read.
};

class TableBuilder {
 public:
  TableBuilder(const std::string& source, const TableFormat& format, const LengthUnit& unit, char separator,
               const KeptRows& kept = {});

  /// Whether the record names every required column.
  bool is_header(const Record& record) const;
  /// The plain layout that the record fits as a row of values, or null.
  const std::vector<std::size_t>* layout_of(const Record& record) const;

  void use_header(const Record& record);
  void use_layout(const std::vector<std::size_t>& layout);
  /// A row of values, or of units if it is the first.
  void add(const Record& record);
  Table finish();

 private:
  struct Heading {
    std::string text;
    std::optional<std::size_t> column;
    std::string unit;
  };
  struct Example {
    std::string cell;
    std::size_t line = 0;
  };
  /// The first number whose mark must be a decimal one, and the first where it may group thousands.
  struct Marked {
    Example certain, doubtful;
  };

  std::vector<Heading> headings_of(const Record& record) const;
  void set_unit(std::size_t column, const std::string& unit, std::size_t line);
  bool use_units(const Record& record);
  void check_width(const Record& record) const;
  void check_unknown_column(const Heading& heading, const std::string& cell) const;
  double cell_number(const std::string& cell, std::size_t column, std::size_t line);

  const TableFormat& format_;
  char separator_;
  KeptRows kept_;
  std::size_t rows_ = 0;
  Table table_;
  std::vector<Heading> headings_;  ///< One for each cell of a row.
  std::size_t header_line_ = 0;
  Marked points_, commas_;
};

}  // namespace equipot::input
