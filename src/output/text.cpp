#include "equipot/output/text.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cerrno>
#include <fstream>
#include <system_error>

namespace equipot {
namespace {
bool is_control(char character) {
  return static_cast<unsigned char>(character) < 0x20 || character == 0x7f;
}

bool is_among(char character, std::string_view set) {
  return set.find(character) != std::string_view::npos;
}

std::string enclosed(const std::string& text, char quote, std::string_view inner_quote) {
  std::string result(1, quote);
  for (const char& character : text) {
    result += character == quote ? inner_quote : std::string_view(&character, 1);
  }
  return result + quote;
}
}  // namespace

std::string csv_cell(const std::string& text) {
  if (text.empty()) {
    return text;
  }
  const std::string inert = is_among(text.front(), "=+-@\t\r") ? "'" + text : text;
  const bool plain =
      inert.find_first_of("\",;#\t\r\n") == std::string::npos && inert.front() != ' ' && inert.back() != ' ';
  return plain ? inert : enclosed(inert, '"', "\"\"");
}

std::string hdf5_name(const std::string& name, std::string_view also) {
  if (name.empty()) {
    return "%";
  }
  const bool only_dots = name.find_first_not_of('.') == std::string::npos;  // "." is the group itself.
  std::string result;
  for (const char character : name) {
    if (only_dots || is_control(character) || is_among(character, "/%") || is_among(character, also)) {
      result += fmt::format("%{:02X}", static_cast<unsigned char>(character));
    } else {
      result += character;
    }
  }
  return result;
}

std::string xml_text(const std::string& text) {
  std::string result;
  for (const char character : text) {
    if (is_among(character, "<>&\"'")) {
      result += fmt::format("&#{};", static_cast<int>(character));
    } else {
      result += is_control(character) ? ' ' : character;  // XML 1.0 has no way to write most of them.
    }
  }
  return result;
}

std::string shell_word(const std::string& text) {
  const bool plain = !text.empty() && std::all_of(text.begin(), text.end(), [](char character) {
    return std::isalnum(static_cast<unsigned char>(character)) != 0 || is_among(character, "_-+./");
  });
  return plain ? text : enclosed(text, '\'', "'\\''");
}

void write_text_file(const std::filesystem::path& path, const std::string& text) {
  errno = 0;
  std::ofstream file(path, std::ios::binary);
  file << text;
  file.close();
  if (!file) {
    throw std::system_error(errno != 0 ? errno : EIO, std::generic_category());
  }
}

}  // namespace equipot
