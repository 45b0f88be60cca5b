#include "equipot/input/formats/coil_file.h"

#include <fmt/format.h>

#include <optional>

#include "equipot/input/formats/table.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

/// The numbers of a line, of which there must be `count`.
std::vector<double> ccd_numbers(std::string_view text, std::size_t count, const std::string& source,
                                std::size_t line) {
  const std::vector<std::string_view> words = words_of(text);
  std::vector<double> numbers;
  for (const std::string_view word : words) {
    if (const std::optional<double> number = parse_number(word);
        number && std::abs(*number) <= limits::magnitude) {
      numbers.push_back(*number);
    }
  }
  if (words.size() != count || numbers.size() != count) {
    fail_at(source, line,
            fmt::format("{}: a .ccd file has {} here", excerpt(text),
                        count == 1 ? "the number of its dipoles" : "six finite numbers, x y z mx my mz,"));
  }
  return numbers;
}

CoilFile coil_of_table(const Entry& entry, const LengthUnit& unit) {
  const TableFormat format{{{{"x"}, Quantity::length},
                            {{"y"}, Quantity::length},
                            {{"z"}, Quantity::length},
                            {{"mx"}},
                            {{"my"}},
                            {{"mz"}}},
                           {{0, 1, 2, 3, 4, 5}},
                           limits::coil_dipoles};
  const Table table = read_table(entry, format, unit);
  CoilFile coil{table.source, {}, table.lines, table.columns[0].factor, table.columns[0].states_unit};
  for (std::size_t row = 0; row < table.rows(); ++row) {
    coil.dipoles.push_back({table.vector(row, 0), table.vector(row, 3)});
  }
  return coil;
}

}  // namespace

CoilFile parse_ccd(std::string_view text, const std::string& source) {
  CoilFile coil{source, {}, {}, 1, true};
  double count = 0;
  std::size_t count_line = 0;
  std::size_t line = 0;
  for (const std::string_view whole : split_at(text, '\n')) {
    ++line;
    const std::string_view row = trimmed(whole.substr(0, whole.find('#')));
    if (row.empty()) {
      continue;
    }
    if (count_line == 0) {
      count = ccd_numbers(row, 1, source, line)[0];
      count_line = line;
    } else if (coil.dipoles.size() == limits::coil_dipoles) {
      fail_at(source, line, fmt::format("too many dipoles; the limit is {}", limits::coil_dipoles));
    } else {
      const std::vector<double> n = ccd_numbers(row, 6, source, line);
      coil.dipoles.push_back({{n[0], n[1], n[2]}, {n[3], n[4], n[5]}});
      coil.lines.push_back(line);
    }
  }
  if (coil.dipoles.empty() || count != static_cast<double>(coil.dipoles.size())) {
    fail_at(source, count_line,
            fmt::format("the file announces {} dipoles and holds {}; it may have been cut short", count,
                        coil.dipoles.size()));
  }
  return coil;
}

CoilFile read_coil_file(const Entry& entry, const LengthUnit& unit) {
  if (!entry.is(Value::Type::array)) {
    const std::filesystem::path file = entry.file();
    const std::string extension = lower_case(file.extension().string());
    if (extension == ".ccd") {
      return parse_ccd(read_text_file(file, limits::table_file_bytes), file.string());
    }
    if (extension == ".tcd" || extension == ".nii" || extension == ".gz") {
      entry.fail("this format is not read; give the coil as a .ccd file, or as a table x,y,z,mx,my,mz");
    }
  }
  return coil_of_table(entry, unit);
}

}  // namespace equipot::input
