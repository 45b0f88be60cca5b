// The only user of toml++.
#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "equipot/base/error.h"
#include "equipot/input/schema/document.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

[[noreturn]] void fail_on_nesting(const std::string& source, std::size_t line) {
  fail_at(source, line, fmt::format("tables and lists may be nested at most {} deep", limits::nesting));
}

/// toml++ recurses once for each part of a dotted key, without a limit of its own.
void check_dotted_keys(const std::string& text, const std::string& source) {
  std::size_t line = 1;
  int dots = 0;
  for (const char letter : text) {
    line += letter == '\n' ? 1 : 0;
    dots = letter == '\n' || letter == ',' ? 0 : dots + (letter == '.' ? 1 : 0);
    if (dots > 200) {
      fail_on_nesting(source, line);
    }
  }
}

Value converted(const toml::node& node, const std::shared_ptr<const std::string>& source, int depth) {
  Value value;
  value.source = source;
  value.line = *source == override_source ? 0 : node.source().begin.line;
  if (depth > limits::nesting) {
    fail_on_nesting(*source, value.line);
  }
  if (const toml::table* table = node.as_table()) {
    std::vector<std::pair<const toml::key*, const toml::node*>> members;
    for (const auto& [key, member] : *table) {
      members.emplace_back(&key, &member);
    }
    std::sort(members.begin(), members.end(), [](const auto& a, const auto& b) {
      return a.second->source().begin < b.second->source().begin;
    });
    for (const auto& [key, member] : members) {
      value.children.emplace_back(converted(*member, source, depth + 1)).name = key->str();
    }
  } else if (const toml::array* array = node.as_array()) {
    value.type = Value::Type::array;
    for (const toml::node& item : *array) {
      value.children.push_back(converted(item, source, depth + 1));
    }
  } else if (node.is_number()) {
    value.type = Value::Type::number;
    value.number = node.is_integer() ? static_cast<double>(node.as_integer()->get()) : node.value_or(0.0);
    value.text = fmt::format("{}", value.number);
  } else if (node.is_boolean()) {
    value.type = Value::Type::boolean;
    value.text = node.value_or(false) ? "true" : "false";
  } else if (node.is_string()) {
    value.type = Value::Type::string;
    value.text = node.as_string()->get();
  } else {
    fail_at(*source, value.line, "no key takes a date or a time; put text in quotes");
  }
  return value;
}

}  // namespace

Value parse_document(const std::string& text, const std::string& source) {
  check_dotted_keys(text, source);
  try {
    Value document = converted(toml::parse(text), std::make_shared<const std::string>(source), 0);
    document.line = 0;
    return document;
  } catch (const toml::parse_error& error) {
    const std::size_t line = error.source().begin.line;
    const auto lines = split_at(text, '\n');
    fail_at(source, line,
            fmt::format("{} is not valid TOML ({}). Text needs straight quotes, paths use /, and numbers are "
                        "written like 0.5 or 5e-1",
                        excerpt(trimmed(lines[std::clamp<std::size_t>(line, 1, lines.size()) - 1])),
                        error.description()));
  }
}

Value parse_value(const std::string& text, const std::string& source) {
  const std::string_view bare = trimmed(text);
  try {
    Value document = parse_document("value = " + text, source);
    if (document.children.size() == 1) {
      document.children.front().line = 0;
      return std::move(document.children.front());
    }
  } catch (const InputError&) {
    if (starts_with(bare, "{")) {
      throw;
    }
  }
  Value value;
  value.source = std::make_shared<const std::string>(source);
  // The shell strips the quotes from ["a", "b"].
  if (starts_with(bare, "[") && bare.back() == ']' && bare.find('[', 1) == std::string_view::npos) {
    value.type = Value::Type::array;
    for (const std::string_view item : split_at(bare.substr(1, bare.size() - 2), ',')) {
      value.children.push_back(parse_value(std::string(item), source));
    }
  } else {
    value.type = Value::Type::string;
    value.text = bare;
  }
  return value;
}

}  // namespace equipot::input
