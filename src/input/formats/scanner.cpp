#include "equipot/input/formats/scanner.h"

#include <fmt/format.h>

#include <charconv>

#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

constexpr const char* cut_short = "the file ends too early; is it cut short?";

constexpr std::size_t bytes_between_releases = 1 << 20;

bool is_gap(char c) {
  return c == ' ' || c == '\n' || c == '\r' || c == '\t';
}

}  // namespace

void Scanner::set_binary(bool binary, bool swapped) {
  binary_ = binary;
  swapped_ = swapped;
  has_lines_ = has_lines_ && !binary;
}

bool Scanner::at_end() {
  while (position_ < bytes_.size() && (is_gap(bytes_[position_]) || bytes_[position_] == '#')) {
    position_ =
        bytes_[position_] == '#' ? std::min(bytes_.find('\n', position_), bytes_.size()) : position_ + 1;
  }
  return position_ == bytes_.size();
}

std::string_view Scanner::word() {
  if (at_end()) {
    fail(cut_short);
  }
  const std::string_view text = rest();
  return bytes(std::find_if(text.begin(), text.end(), is_gap) - text.begin());
}

std::string_view Scanner::line() {
  std::string_view text = bytes(std::min(rest().find('\n'), rest().size()));
  position_ += rest().empty() ? 0 : 1;
  while (!text.empty() && is_gap(text.back())) {
    text.remove_suffix(1);
  }
  return trimmed(text);
}

std::string_view Scanner::bytes(std::size_t count) {
  if (count > rest().size()) {
    fail(cut_short);
  }
  if (position_ - released_ >= bytes_between_releases) {
    release_();
    released_ = position_;
  }
  position_ += count;
  return {bytes_.data() + position_ - count, count};
}

void Scanner::skip_to(std::string_view text) {
  std::size_t place = std::string_view::npos;
  while (place == std::string_view::npos) {
    place = rest().substr(0, bytes_between_releases + text.size()).find(text);
    bytes(std::min(place, bytes_between_releases));
  }
}

std::int64_t Scanner::written_integer() {
  const std::string_view text = word();
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) {
    fail(fmt::format("{} must be a whole number", excerpt(text)));
  }
  return number;
}

double Scanner::written_real() {
  const std::string_view text = word();
  const std::optional<double> number = parse_number(text);
  if (!number) {
    fail(fmt::format("{} must be a finite number", excerpt(text)));
  }
  return *number;
}

double Scanner::checked(double number) const {
  if (!(std::abs(number) <= limits::magnitude)) {
    fail(fmt::format("{} must be a finite number, at most {} in size", number, limits::magnitude));
  }
  return number;
}

std::size_t Scanner::checked_count(std::int64_t count, const char* things, std::size_t most,
                                   std::size_t bytes_each) const {
  const auto size = static_cast<std::size_t>(count);
  if (size > most) {
    fail(fmt::format("the file claims {} {}; the limit is {}", count, things, most));
  }
  if (size * bytes_each > rest().size()) {
    fail(fmt::format("the file claims {} {}, but only {} bytes follow; is it cut short?", count, things,
                     rest().size()));
  }
  return size;
}

void Scanner::fail(const std::string& problem) const {
  if (!has_lines_) {
    fail_at(name_, 0, fmt::format("at byte {}: {}", position_, problem));
  }
  const std::string_view read(bytes_.data(), position_ > 0 ? position_ - 1 : 0);
  fail_at(name_, 1 + std::count(read.begin(), read.end(), '\n'), problem);
}

}  // namespace equipot::input
