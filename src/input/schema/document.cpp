#include "equipot/input/schema/document.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

std::string toml_string(const std::string& text) {
  std::string result = "\"";
  for (const char letter : text) {
    if ((letter >= 0 && letter < ' ') || letter == '\x7F') {
      result += fmt::format("\\u{:04X}", static_cast<int>(letter));
    } else {
      result += letter == '"' || letter == '\\' ? std::string{'\\', letter} : std::string{letter};
    }
  }
  return result + '"';
}

std::string toml_key(const std::string& name) {
  const auto is_bare = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; };
  return !name.empty() && std::all_of(name.begin(), name.end(), is_bare) ? name : toml_string(name);
}

void append_table(const Value& table, const std::string& path, std::string& text) {
  std::string lines;
  for (const Value& child : table.children) {
    if (child.type == Value::Type::table) {
      continue;
    }
    lines += toml_key(child.name) + " = ";
    if (child.children.size() > 1 && !child.children.front().children.empty()) {
      lines += "[\n";
      for (const Value& item : child.children) {
        lines += "  " + format_value(item) + ",\n";
      }
      lines += "]\n";
    } else {
      lines += format_value(child) + "\n";
    }
  }
  if (!path.empty() && (!lines.empty() || table.children.empty())) {
    text += "\n[" + path + "]\n";
  }
  text += lines;
  for (const Value& child : table.children) {
    if (child.type == Value::Type::table) {
      append_table(child, (path.empty() ? "" : path + ".") + toml_key(child.name), text);
    }
  }
}

/// The names and indices of a.b[0]."c.d".
std::vector<std::string> override_steps(std::string_view key) {
  std::vector<std::string> steps(1);
  bool is_quoted = false;
  for (const char letter : key) {
    if (letter == '"') {
      is_quoted = !is_quoted;
    } else if (!is_quoted && (letter == '.' || letter == '[')) {
      steps.emplace_back();
    } else if (is_quoted || letter != ']') {
      steps.back() += letter;
    }
  }
  return steps;
}

}  // namespace

Value* Value::find(const std::string& child) {
  const auto found =
      std::find_if(children.begin(), children.end(), [&](const Value& value) { return value.name == child; });
  return found == children.end() ? nullptr : &*found;
}

Value& Value::find_or_add(const std::string& child) {
  if (Value* found = find(child)) {
    return *found;
  }
  Value& added = children.emplace_back();
  added.name = child;
  added.source = source;
  added.line = line;
  return added;
}

void apply_override(Value& document, const std::string& assignment) {
  const std::string text = decode_text(assignment, override_source);
  const std::string place = fmt::format("{} {}", override_source, excerpt(text));
  const std::size_t equals = text.find('=');
  const std::vector<std::string> steps = override_steps(trimmed(std::string_view(text).substr(0, equals)));
  if (equals == std::string::npos || steps.size() > limits::nesting ||
      std::find(steps.begin(), steps.end(), "") != steps.end()) {
    fail_at(place, 0, "write KEY=VALUE, as in accuracy.tolerance=1e-4");
  }
  const bool removes = trimmed(text.substr(equals + 1)).empty();
  Value value = parse_value(text.substr(equals + 1), override_source);
  Value* parent = nullptr;
  Value* target = &document;
  for (const std::string& step : steps) {
    parent = target;
    if (parent->type == Value::Type::array) {
      const double index = parse_number(step).value_or(-1);
      if (index < 0 || index >= static_cast<double>(parent->children.size()) || index != std::floor(index)) {
        fail_at(place, 0,
                fmt::format("{} has {} items, counted from 0, so {} names none of them", parent->name,
                            parent->children.size(), excerpt(step)));
      }
      target = &*std::next(parent->children.begin(), static_cast<std::ptrdiff_t>(index));
    } else if (Value* found = parent->find(step)) {
      target = found;
    } else if (removes) {
      fail_at(place, 0, "an empty value removes a key, but the case does not have this one");
    } else {
      parent->type = Value::Type::table;
      target = &parent->find_or_add(step);
      target->source = value.source;
      target->line = 0;
    }
  }
  if (removes) {
    parent->children.remove_if([&](const Value& child) { return &child == target; });
  } else {
    value.name = target->name;
    *target = std::move(value);
  }
}

std::string format_value(const Value& value) {
  if (value.type == Value::Type::string) {
    return toml_string(value.text);
  }
  if (value.type == Value::Type::boolean || value.type == Value::Type::number) {
    return value.text;
  }
  const bool is_table = value.type == Value::Type::table;
  std::string text;
  for (const Value& child : value.children) {
    text += text.empty() ? "" : ", ";
    text += is_table ? toml_key(child.name) + " = " : "";
    text += format_value(child);
  }
  return is_table ? "{ " + text + " }" : "[" + text + "]";
}

std::string format_document(const Value& document) {
  std::string text;
  append_table(document, "", text);
  return text;
}

}  // namespace equipot::input
