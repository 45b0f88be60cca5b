// Coils as magnetic dipoles: tables, and the .ccd files of SimNIBS.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "equipot/input/schema/entry.h"
#include "equipot/model/coil.h"

namespace equipot::input {

struct CoilFile {
  std::string source;
  Coil dipoles;
  std::vector<std::size_t> lines;  ///< Of each dipole in the source.
  double unit = 1;                 ///< Metres for each unit of the source's numbers.
  bool states_unit = false;        ///< The source, or its format, gave that.
};

/// A count, and then that many rows x y z mx my mz in metres and A m^2. Lines that begin with # are comments.
CoilFile parse_ccd(std::string_view text, const std::string& source);

/// From a .ccd file, or from a table with the columns x, y, z, mx, my and mz.
CoilFile read_coil_file(const Entry& entry, const LengthUnit& unit);

}  // namespace equipot::input
