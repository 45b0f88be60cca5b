// A cursor in a file of words and binary numbers, as surface and mesh files are.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "equipot/base/vector.h"

namespace equipot::input {

/// A number from its bytes, which are reversed if the file's byte order is not the machine's.
template <typename Number>
Number from_bytes(const char* bytes, bool swapped) {
  std::array<char, sizeof(Number)> copy{};
  std::copy_n(bytes, copy.size(), copy.begin());
  if (swapped) {
    std::reverse(copy.begin(), copy.end());
  }
  Number number;
  std::memcpy(&number, copy.data(), copy.size());
  return number;
}

constexpr bool is_little_endian = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;

/// Every method throws InputError, with the file and the line or byte, where the file is not as it expects.
class Scanner {
 public:
  /// The bytes must outlive it. It calls `release` from time to time, when those behind it are no longer
  /// needed.
  Scanner(
      std::string name, std::string_view bytes, std::function<void()> release = [] {})
      : name_(std::move(name)), bytes_(bytes), release_(std::move(release)) {}

  const std::string& name() const { return name_; }
  std::string_view rest() const { return bytes_.substr(position_); }
  /// From here on, integer() and real() read binary numbers.
  void set_binary(bool binary, bool swapped = false);

  /// Whether nothing but blanks and # comments remains.
  bool at_end();
  std::string_view word();
  /// The rest of the line, without blanks around it.
  std::string_view line();
  std::string_view bytes(std::size_t count);
  /// Moves to where this text next begins.
  void skip_to(std::string_view text);

  /// In text, or as the binary type `Stored`.
  template <typename Stored = std::int32_t>
  std::int64_t integer() {
    return binary_ ? static_cast<std::int64_t>(stored<Stored>()) : written_integer();
  }
  template <typename Stored = double>
  double real() {
    return checked(binary_ ? static_cast<double>(stored<Stored>()) : written_real());
  }
  template <typename Stored = double>
  Vec3 point() {
    return {real<Stored>(), real<Stored>(), real<Stored>()};  // Braces evaluate in order.
  }
  std::int64_t written_integer();

  /// Refuses a number of `things` that is above `most`, or that the rest of the file cannot hold at
  /// `bytes_each`.
  std::size_t checked_count(std::int64_t count, const char* things, std::size_t most,
                            std::size_t bytes_each) const;
  [[noreturn]] void fail(const std::string& problem) const;

 private:
  template <typename Stored>
  Stored stored() {
    return from_bytes<Stored>(bytes(sizeof(Stored)).data(), swapped_);
  }
  double written_real();
  double checked(double number) const;

  std::string name_;
  std::string_view bytes_;
  std::function<void()> release_;
  std::size_t position_ = 0, released_ = 0;
  bool binary_ = false, swapped_ = false, has_lines_ = true;
};

}  // namespace equipot::input
