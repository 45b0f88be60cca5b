#include "equipot/input/schema/text.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>

#include "equipot/base/error.h"

namespace equipot::input {
namespace {

constexpr std::string_view blanks = " \t\n\r\f\v";

std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 0; j < b.size(); ++j) {
      const std::size_t best = std::min({row[j] + 1, row[j + 1] + 1, diagonal + (letter == b[j] ? 0 : 1)});
      diagonal = row[j + 1];
      row[j + 1] = best;
    }
  }
  return row.back();
}

}  // namespace

void fail_at(const std::string& file, std::size_t line, const std::string& problem) {
  throw InputError(line > 0 ? fmt::format("{}:{}: {}", file, line, problem) : file + ": " + problem);
}

std::string_view trimmed(std::string_view text) {
  const std::size_t first = text.find_first_not_of(blanks);
  return first == std::string_view::npos ? "" : text.substr(first, text.find_last_not_of(blanks) + 1 - first);
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') {
      letter = static_cast<char>(letter - 'A' + 'a');
    }
  }
  return result;
}

bool starts_with(std::string_view text, std::string_view start) {
  return text.substr(0, start.size()) == start;
}

std::vector<std::string_view> split_at(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(separator, start), text.size());
    parts.push_back(text.substr(start, end - start));
    start = end + 1;
  }
  return parts;
}

std::vector<std::string_view> words_of(std::string_view text) {
  std::vector<std::string_view> words;
  for (std::size_t start = text.find_first_not_of(blanks); start < text.size();) {
    const std::size_t end = text.find_first_of(blanks, start);
    words.push_back(text.substr(start, end - start));
    start = text.find_first_not_of(blanks, end);
  }
  return words;
}

std::string listed(const std::vector<std::string>& items, const std::string& conjunction) {
  std::string text;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (i > 0) {
      text += i + 1 < items.size() ? ", " : " " + conjunction + " ";
    }
    text += items[i];
  }
  return text;
}

std::string excerpt(std::string_view text) {
  std::size_t length = std::min<std::size_t>(text.size(), 80);
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) {
    --length;  // Not within a UTF-8 character.
  }
  std::string start(text.substr(0, length));
  std::replace_if(
      start.begin(), start.end(), [](unsigned char letter) { return letter < ' '; }, ' ');
  return '"' + start + (length < text.size() ? "...\"" : "\"");
}

std::optional<double> parse_number(std::string_view text) {
  std::string plain(trimmed(text));
  constexpr std::string_view minus_sign = "\u2212";
  for (std::size_t at = 0; (at = plain.find(minus_sign, at)) != std::string::npos;) {
    plain.replace(at, minus_sign.size(), "-");
  }
  std::replace_if(
      plain.begin(), plain.end(), [](char letter) { return letter == 'D' || letter == 'd'; }, 'e');
  const bool has_plus = starts_with(plain, "+") && !starts_with(plain, "+-");
  const char* end = plain.data() + plain.size();
  double value = 0;
  const auto result = std::from_chars(plain.data() + (has_plus ? 1 : 0), end, value);
  if (result.ec != std::errc() || result.ptr != end || !std::isfinite(value)) {
    return std::nullopt;
  }
  return value;
}

std::optional<std::size_t> find_word(const std::string& word, const std::vector<std::string>& known) {
  std::vector<std::size_t> alike;
  for (std::size_t i = 0; i < known.size(); ++i) {
    if (known[i] == word) {
      return i;
    }
    if (lower_case(known[i]) == lower_case(trimmed(word))) {
      alike.push_back(i);
    }
  }
  return alike.size() == 1 ? std::optional(alike[0]) : std::nullopt;
}

std::string nearest_word(const std::string& word, const std::vector<std::string>& candidates) {
  const std::string typed = lower_case(word.substr(0, 100));
  std::string nearest;
  std::size_t fewest = std::string::npos;
  for (const std::string& candidate : candidates) {
    const std::size_t errors = edit_distance(typed, lower_case(candidate));
    if (errors < fewest) {
      fewest = errors;
      nearest = candidate;
    }
  }
  return nearest;
}

std::string advice_for(const std::string& word, const std::vector<std::string>& known) {
  if (known.empty()) {
    return "none is defined";
  }
  return known.size() <= 12 ? "use " + listed(known)
                            : "did you mean " + excerpt(nearest_word(word, known)) + "?";
}

}  // namespace equipot::input
