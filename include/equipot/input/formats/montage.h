// Named positions from tables and montage files.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "equipot/input/formats/table.h"
#include "equipot/input/schema/entry.h"
#include "equipot/model/case.h"

namespace equipot::input {

struct Montage {
  std::string source;
  std::vector<Sensor> sensors;     ///< Metres, or directions.
  std::vector<std::size_t> lines;  ///< Of each sensor in the source.
  bool are_directions = false;
  double unit = 1;           ///< Metres for each unit of the source's numbers.
  bool states_unit = false;  ///< The source itself gave that.
};

/// The columns name, x, y and z.
TableFormat position_format(std::size_t most_rows);
/// From a table in that format. Without names, the rows are called `prefix` 1, 2 and so on.
Montage positions_of(const Table& table, const std::string& prefix);

/// Refuses names that are empty, too long or used twice.
void check_names(const Montage& montage);

/// From a table or a montage file of any known format, without its fiducials.
Montage read_montage(const Entry& entry, const LengthUnit& unit);

}  // namespace equipot::input
