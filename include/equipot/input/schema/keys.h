// Declarations of the keys of a case file. Each key is declared once, beside the code that reads it; the
// check for unknown keys, the defaults of resolved.toml and the reference page all come from there.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "equipot/input/schema/document.h"

namespace equipot::input {

struct Key {
  static constexpr std::string_view required = "required";
  static constexpr std::string_view optional = "none";

  /// From the top of the file. NAME stands for any name, and [] for each item of a list of tables.
  std::string_view path;
  std::string_view type;
  std::string_view fallback;  ///< The default in TOML, or `required` or `optional`.
  std::string_view documentation;
};

/// One section of the reference page.
struct KeyGroup {
  std::string_view title;
  std::string_view introduction;
  std::vector<Key> keys;
};

/// Refuses a key that no group of `known` declares, and suggests the nearest. For one that is declared only
/// by a group of `elsewhere`, the message gives `reason` instead.
void check_keys(const Value& document, const std::vector<KeyGroup>& known,
                const std::vector<KeyGroup>& elsewhere = {}, const std::string& reason = "");

}  // namespace equipot::input
