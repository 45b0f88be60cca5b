// Names made safe for each format, and text files.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "equipot/base/vector.h"

namespace equipot {

/// Quoted where needed. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string csv_cell(const std::string& text);

/// One component of an HDF5 path. '/', '%', control characters and those of `also` become %XX, as in a URL.
std::string hdf5_name(const std::string& name, std::string_view also = {});

/// The value of an XML attribute.
std::string xml_text(const std::string& text);

/// One word of a shell command.
std::string shell_word(const std::string& text);

/// From -180 to 180. A positive phase leads the source.
inline double phase_degrees(Complex value) {
  return std::arg(value) * 180 / pi;
}

/// Throws std::system_error.
void write_text_file(const std::filesystem::path& path, const std::string& text);

}  // namespace equipot
