// Named positions from tables, montage files and the standard systems, and their placement on a head.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "equipot/input/formats/table.h"
#include "equipot/input/head/head.h"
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

/// The directions of the 10-20 or the 10-10 system: +x is right, +y is the nose and +z is the vertex.
Montage standard_montage(bool ten_ten);

/// From a table or a montage file of any known format, without its fiducials.
Montage read_montage(const Entry& entry, const LengthUnit& unit);

/// Puts the electrodes on the outer surface. Refuses a montage of the wrong size, and names its likely unit.
Electrodes place_on_head(const Montage& montage, const Head& head, const LengthUnit& case_unit);

}  // namespace equipot::input
