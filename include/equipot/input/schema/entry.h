// Typed, checked access to the values of a case file.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

#include "equipot/input/schema/document.h"
#include "equipot/input/schema/keys.h"
#include "equipot/model/case.h"

namespace equipot::input {

/// A place in a document, with or without a value. Reading writes defaults, absolute paths and the usual
/// spelling of choices back into the document, which so becomes resolved.toml. Every reader throws InputError
/// for a missing or unfit value.
class Entry {
 public:
  explicit Entry(Value& document);

  /// The entry of a key at any depth below this one, with its default if the file gives no value.
  Entry operator[](const Key& key) const;
  /// The same with a default that depends on the rest of the case.
  Entry with_default(const Key& key, const std::string& fallback) const;

  explicit operator bool() const { return value_ != nullptr; }
  bool is(Value::Type type) const { return value_ != nullptr && value_->type == type; }
  const Value& value() const;
  const std::string& path() const { return path_; }

  double number() const;
  double positive() const;
  double non_negative() const;
  double between(double lowest, double highest) const;
  int integer(int lowest, int highest) const;
  bool boolean() const;
  std::string text() const;
  /// The index among `choices`, in any letter case.
  std::size_t choice(const std::vector<std::string>& choices) const;
  LengthUnit length_unit() const;
  LengthUnit length_unit_or(const LengthUnit& otherwise) const { return *this ? length_unit() : otherwise; }
  /// An existing file, found from the folder of the case.
  std::filesystem::path file() const;
  Vec3 vector() const;

  /// The items of a list, of which there are 1 to `most`.
  std::vector<Entry> items(std::size_t most) const;
  /// The same, where a single value stands for a list of one.
  std::vector<Entry> one_or_more(std::size_t most) const;
  /// The members of a table whose names the user chooses, in the file's order.
  std::vector<Entry> members(std::size_t most) const;

  /// Throws InputError as "FILE:LINE: KEY = VALUE: problem".
  [[noreturn]] void fail(const std::string& problem) const;

 private:
  friend std::size_t one_of(const std::vector<Entry>& alternatives);

  [[noreturn]] void fail_on_type(const std::string& wanted) const;
  std::vector<Entry> children(std::size_t most) const;

  Value* value_;
  Value* table_ = nullptr;  ///< That holds the value of a key.
  const Value* document_;
  const Value* nearest_;  ///< The value, or the innermost table that would hold it.
  std::string path_;
  std::size_t depth_ = 0;  ///< How many names the path has.
  Key key_;
};

/// The index of the only one of the alternatives that has a value. One given by --set replaces those of the
/// file: they leave the document, and their entries must not be used again.
std::size_t one_of(const std::vector<Entry>& alternatives);

/// Fails for the first of the keys that has a value.
void refuse_keys(const Entry& table, const std::vector<Key>& keys, const std::string& reason);

/// Whether any of the entries has a value.
bool any_given(const std::vector<Entry>& entries);

}  // namespace equipot::input
