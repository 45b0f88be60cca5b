// Formats that the program knows by name, and leaves to equipot-convert.
#pragma once

#include <filesystem>
#include <string>

namespace equipot::input {

/// Throws InputError that names the format and the command which converts it.
[[noreturn]] void ask_for_conversion(const std::filesystem::path& file, const std::string& format);

/// Does so if the file's extension is that of such a format.
void refuse_foreign_format(const std::filesystem::path& file);

}  // namespace equipot::input
