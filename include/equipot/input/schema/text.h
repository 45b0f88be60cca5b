// Text as people save and type it: encodings, words and numbers.
#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace equipot::input {

/// UTF-8 with \n line ends, from UTF-8, UTF-16, UTF-32 or CP1252 with any line ends. `name` is for messages.
std::string decode_text(std::string bytes, const std::string& name);
std::string read_bytes(const std::filesystem::path& file, std::size_t most_bytes);
/// The checks of that, without reading.
std::size_t checked_file_size(const std::filesystem::path& file, std::size_t most_bytes);
std::string read_text_file(const std::filesystem::path& file, std::size_t most_bytes);

/// Throws InputError as "FILE:LINE: problem". Line 0 stands for the whole file.
[[noreturn]] void fail_at(const std::string& file, std::size_t line, const std::string& problem);

std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);
bool starts_with(std::string_view text, std::string_view start);
std::vector<std::string_view> split_at(std::string_view text, char separator);
std::vector<std::string_view> words_of(std::string_view text);
/// "a, b or c".
std::string listed(const std::vector<std::string>& items, const std::string& conjunction = "or");
/// In quotes, on one line and shortened, for a message.
std::string excerpt(std::string_view text);

/// A finite number with a decimal point and an E or D exponent, and nothing else.
std::optional<double> parse_number(std::string_view text);

/// The index of `word` among `known`: spelled alike, or else the only one that differs just in letter case.
std::optional<std::size_t> find_word(const std::string& word, const std::vector<std::string>& known);
/// The candidate that the fewest typing errors turn into `word`.
std::string nearest_word(const std::string& word, const std::vector<std::string>& candidates);
/// The end of a message about an unknown word: the choices, or the nearest of many.
std::string advice_for(const std::string& word, const std::vector<std::string>& known);

}  // namespace equipot::input
