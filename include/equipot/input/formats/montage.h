// Named positions from tables and montage files.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "equipot/input/formats/frames.h"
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
  std::optional<Fiducials> fiducials{};
  std::string axes{};         ///< Such as "RAS", if its format or its sidecar tells.
  std::string axes_source{};  ///< Which of the two does, or should have.
};

/// Moves the sensors and the fiducials. What the file said of its axes then no longer holds.
void move_montage(const AffineMap& map, Montage& montage);

/// The columns name, x, y and z.
TableFormat position_format(std::size_t most_rows);
/// From a table in that format. Without names, the rows are called `prefix` 1, 2 and so on.
Montage positions_of(const Table& table, const std::string& prefix);

/// Refuses names that are empty, too long or used twice.
void check_names(const Montage& montage);

/// From a table or a montage file of any known format. Its fiducials are not among the sensors.
Montage read_montage(const Entry& entry, const LengthUnit& unit);
/// Only the fiducials of such a file, which must have them.
Fiducials read_fiducials(const Entry& entry, const LengthUnit& unit);

}  // namespace equipot::input
