// The one place where the bytes of a text file become UTF-8.
#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <fstream>
#include <memory>
#include <utility>

#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

using namespace std::string_view_literals;

/// Nothing if the bytes are not valid in that encoding.
std::optional<std::string> to_utf8(std::string& bytes, const char* encoding, std::size_t growth) {
  iconv_t opened = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(opened) == -1) {
    throw RunError(fmt::format("this system's iconv cannot convert from {}", encoding));
  }
  const std::unique_ptr<void, int (*)(iconv_t)> converter(opened, iconv_close);
  std::string text(growth * bytes.size(), '\0');
  char* from = bytes.data();
  char* to = text.data();
  std::size_t unread = bytes.size();
  std::size_t room = text.size();
  if (iconv(converter.get(), &from, &unread, &to, &room) == static_cast<std::size_t>(-1)) {
    return std::nullopt;
  }
  text.resize(text.size() - room);
  return text;
}

/// UTF-16 or UTF-32, by the byte-order mark or by the zero half of a first ASCII character; else null.
const char* wide_encoding(std::string_view bytes) {
  constexpr std::array<std::pair<std::string_view, const char*>, 4> marks{{{"\xFF\xFE\0\0"sv, "UTF-32LE"},
                                                                           {"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                                                           {"\xFF\xFE"sv, "UTF-16LE"},
                                                                           {"\xFE\xFF"sv, "UTF-16BE"}}};
  for (const auto& [mark, encoding] : marks) {
    if (starts_with(bytes, mark)) {
      return encoding;
    }
  }
  if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0)) {
    return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
  }
  return nullptr;
}

/// Line ends become \n and no-break spaces become spaces. Byte-order marks and the DOS end mark go.
std::string tidied(std::string result) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 6> changes{
      {{"\r\r\n", "\n"}, {"\r\n", "\n"}, {"\r", "\n"}, {"\u00A0", " "}, {"\uFEFF", ""}, {"\x1A", ""}}};
  auto end = result.begin();  // No change makes the text longer, so it is rewritten in place.
  for (std::string_view text = result; !text.empty();) {
    const auto* change = std::find_if(changes.begin(), changes.end(), [&](const auto& candidate) {
      return text[0] == candidate.first[0] && starts_with(text, candidate.first);
    });
    if (change == changes.end()) {
      *end++ = text[0];
      text.remove_prefix(1);
    } else {
      end = std::copy(change->second.begin(), change->second.end(), end);
      text.remove_prefix(change->first.size());
    }
  }
  result.erase(end, result.end());
  return result;
}

}  // namespace

std::string decode_text(std::string bytes, const std::string& name) {
  if (starts_with(bytes, "PK\x03\x04") || starts_with(bytes, "\xD0\xCF\x11\xE0")) {
    fail_at(name, 0, "this is a workbook or an archive; save it as plain text, such as CSV");
  }
  if (starts_with(bytes, "\x1F\x8B")) {
    fail_at(name, 0, "this file is compressed; unpack it with gunzip");
  }
  const char* wide = wide_encoding(bytes);
  const auto is_ascii = [](unsigned char byte) { return byte > 0 && byte < 0x80; };
  if (wide == nullptr && std::all_of(bytes.begin(), bytes.end(), is_ascii)) {
    return tidied(std::move(bytes));
  }
  std::optional<std::string> text = wide != nullptr ? to_utf8(bytes, wide, 2) : to_utf8(bytes, "UTF-8", 1);
  const bool is_guessed = !text && wide == nullptr;
  if (is_guessed) {
    text = to_utf8(bytes, "CP1252", 3);
  }
  if (!text || text->find('\0') != std::string::npos) {
    fail_at(name, 0, "this is not text in UTF-8, UTF-16 or CP1252, or it is cut short; save it as UTF-8");
  }
  if (is_guessed) {
    log_warning(name + ": not UTF-8, so read as CP1252; if names look wrong, save it as UTF-8");
  }
  return tidied(std::move(*text));
}

std::size_t checked_file_size(const std::filesystem::path& file, std::size_t most_bytes) {
  std::error_code error;
  if (!std::filesystem::is_regular_file(file, error)) {
    fail_at(
        file.string(), 0,
        std::filesystem::exists(file, error) ? "this is a folder or a device; name a file" : "no such file");
  }
  const std::uintmax_t size = std::filesystem::file_size(file, error);
  if (error) {
    fail_at(file.string(), 0, "the file cannot be read; check its permissions");
  }
  if (size > most_bytes) {
    fail_at(file.string(), 0,
            fmt::format("the file has {} bytes; the limit is {} MiB", size, most_bytes >> 20));
  }
  return size;
}

std::string read_bytes(const std::filesystem::path& file, std::size_t most_bytes) {
  std::string bytes(checked_file_size(file, most_bytes), '\0');
  std::ifstream stream(file, std::ios::binary);
  if (!stream.read(bytes.data(), static_cast<std::streamsize>(bytes.size()))) {
    fail_at(file.string(), 0, "the file cannot be read; check its permissions");
  }
  return bytes;
}

std::string read_text_file(const std::filesystem::path& file, std::size_t most_bytes) {
  return decode_text(read_bytes(file, most_bytes), file.string());
}

}  // namespace equipot::input
