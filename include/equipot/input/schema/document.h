// A TOML document as a tree that keeps the order and the origin of its values.
#pragma once

#include <cstddef>
#include <list>
#include <memory>
#include <string>

namespace equipot::input {

struct Value {
  enum class Type { boolean, number, string, array, table };

  Type type = Type::table;
  std::string name;  ///< Within its table.
  double number = 0;
  std::string text;           ///< Of a string; of a boolean or a number, its TOML form.
  std::list<Value> children;  ///< Of an array or a table. A list, so that additions move nothing.
  std::shared_ptr<const std::string> source;  ///< A file's name, or "--set".
  std::size_t line = 0;

  Value* find(const std::string& child);
  /// The child of that name, added as an empty table if it is missing.
  Value& find_or_add(const std::string& child);
};

constexpr const char* override_source = "--set";

Value parse_document(const std::string& text, const std::string& source);
/// What stands to the right of "=". Words that are not TOML are taken as strings.
Value parse_value(const std::string& text, const std::string& source);

/// Applies KEY=VALUE. Array items count from 0, as "layers[0]" or "layers.0". An empty VALUE removes the key.
void apply_override(Value& document, const std::string& assignment);

std::string format_value(const Value& value);
std::string format_document(const Value& document);

}  // namespace equipot::input
