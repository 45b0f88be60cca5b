#include "equipot/input/schema/entry.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/schema/units.h"

namespace equipot::input {

Entry::Entry(Value& document) : value_(&document), document_(&document), nearest_(&document) {}

Entry Entry::operator[](const Key& key) const {
  const bool has_default = key.fallback != Key::required && key.fallback != Key::optional;
  return with_default(key, has_default ? std::string(key.fallback) : "");
}

Entry Entry::with_default(const Key& key, const std::string& fallback) const {
  const auto steps = split_at(key.path, '.');
  Entry entry = *this;
  for (; entry.depth_ < steps.size(); ++entry.depth_) {
    const std::string name(steps[entry.depth_]);
    if (entry) {
      if (!entry.is(Value::Type::table)) {
        entry.fail(fmt::format("this must be a table, with keys such as {}", name));
      }
      Value& table = *entry.value_;
      entry.table_ = &table;
      entry.value_ = table.find(name);
      if (!entry && !fallback.empty()) {
        entry.value_ = &table.find_or_add(name);
        if (entry.depth_ + 1 == steps.size()) {
          *entry.value_ = parse_value(fallback, *table.source);
          entry.value_->name = name;
        }
      }
      entry.nearest_ = entry ? entry.value_ : &table;
    }
    entry.path_ += entry.path_.empty() ? name : "." + name;
  }
  entry.key_ = key;
  return entry;
}

const Value& Entry::value() const {
  if (value_ == nullptr) {
    fail(fmt::format("this key is missing. {}", key_.documentation));
  }
  return *value_;
}

double Entry::number() const {
  const Value& given = value();
  const auto parsed = is(Value::Type::string) ? parse_number(given.text) : std::nullopt;
  if (!parsed && !is(Value::Type::number)) {
    fail_on_type("a number, without a unit");
  }
  const double result = parsed.value_or(given.number);
  if (!std::isfinite(result) || std::abs(result) > limits::magnitude) {
    fail(fmt::format("this must be a finite number, at most {} in size", limits::magnitude));
  }
  return result;
}

double Entry::positive() const {
  if (number() < 1 / limits::magnitude) {
    fail(number() > 0 ? "this must be at least 1e-30" : "this must be positive");
  }
  return number();
}

double Entry::non_negative() const {
  if (number() < 0) {
    fail("this must be zero or positive");
  }
  return number();
}

double Entry::between(double lowest, double highest) const {
  if (number() < lowest || number() > highest) {
    fail(fmt::format("this must be from {} to {}", lowest, highest));
  }
  return number();
}

int Entry::integer(int lowest, int highest) const {
  if (number() != std::floor(number())) {
    fail_on_type("a whole number");
  }
  return static_cast<int>(between(lowest, highest));
}

bool Entry::boolean() const {
  const std::string word = lower_case(value().text);
  if (word != "true" && word != "false") {
    fail_on_type("true or false");
  }
  return word == "true";
}

std::string Entry::text() const {
  if (is(Value::Type::array) || is(Value::Type::table)) {
    fail_on_type("text in quotes");
  }
  return value().text;
}

std::size_t Entry::choice(const std::vector<std::string>& choices) const {
  const auto index = find_word(text(), choices);
  if (!index) {
    fail("unknown name; " + advice_for(text(), choices));
  }
  value_->type = Value::Type::string;
  value_->text = choices[*index];
  return *index;
}

LengthUnit Entry::length_unit() const {
  const auto unit = find_length_unit(text());
  if (!unit) {
    fail("unknown unit; use " + unit_examples(Quantity::length));
  }
  value_->text = unit->name;
  return *unit;
}

std::filesystem::path Entry::file() const {
  namespace fs = std::filesystem;
  std::error_code error;
  fs::path found = fs::absolute(*document_->source, error).parent_path() / text();
  if (!fs::exists(found, error) && *value().source == override_source && fs::exists(text(), error)) {
    found = fs::absolute(text(), error);
  }
  if (!fs::is_regular_file(found, error)) {
    fail(fmt::format("there is no file {}; paths are relative to the case file", found.string()));
  }
  found = fs::canonical(found.parent_path(), error) / found.filename();
  value_->type = Value::Type::string;
  value_->text = found.string();
  return found;
}

Vec3 Entry::vector() const {
  if (value().children.size() != 3 || !is(Value::Type::array)) {
    fail_on_type("a list of three numbers, for x, y and z");
  }
  const std::vector<Entry> parts = children(3);
  return {parts[0].number(), parts[1].number(), parts[2].number()};
}

std::vector<Entry> Entry::items(std::size_t most) const {
  if (value().type != Value::Type::array) {
    fail_on_type("a list in [ ]");
  }
  return children(most);
}

std::vector<Entry> Entry::one_or_more(std::size_t most) const {
  return value().type == Value::Type::array ? children(most) : std::vector<Entry>{*this};
}

std::vector<Entry> Entry::members(std::size_t most) const {
  if (value().type != Value::Type::table) {
    fail_on_type("a table of named entries");
  }
  return children(most);
}

std::vector<Entry> Entry::children(std::size_t most) const {
  if (value_->children.empty() || value_->children.size() > most) {
    fail(fmt::format("this has {} entries; give 1 to {}", value_->children.size(), most));
  }
  std::vector<Entry> entries;
  for (Value& child : value_->children) {
    Entry& entry = entries.emplace_back(*this);
    entry.value_ = &child;
    entry.nearest_ = &child;
    if (is(Value::Type::array)) {
      entry.path_ += fmt::format("[{}]", entries.size() - 1);
      continue;
    }
    if (child.name.empty() || child.name.size() > limits::name_bytes ||
        child.name.find('\0') != std::string::npos) {
      fail(fmt::format("the name {} must be text of 1 to {} bytes", excerpt(child.name), limits::name_bytes));
    }
    const std::string name = excerpt(child.name);
    entry.path_ += "." + name.substr(1, name.size() - 2);
    ++entry.depth_;
  }
  return entries;
}

void Entry::fail(const std::string& problem) const {
  std::string subject = path_;
  if (value_ != nullptr && value_ != document_) {
    const std::string given = excerpt(format_value(*value_));
    subject += " = " + given.substr(1, given.size() - 2);
  }
  fail_at(*nearest_->source, nearest_->line, subject.empty() ? problem : subject + ": " + problem);
}

void Entry::fail_on_type(const std::string& wanted) const {
  fail("this must be " + wanted);
}

std::size_t one_of(const std::vector<Entry>& alternatives) {
  std::vector<std::string> paths;
  std::vector<std::size_t> given;
  for (const Entry& entry : alternatives) {
    if (entry) {
      given.push_back(paths.size());
    }
    paths.push_back(entry.path());
  }
  if (given.empty()) {
    alternatives[0].fail("this key is missing; give one of " + listed(paths));
  }
  const auto is_override = [&](std::size_t i) { return *alternatives[i].value_->source == override_source; };
  const auto overrides = std::stable_partition(given.begin(), given.end(), is_override) - given.begin();
  if (given.size() > 1 && overrides != 1) {
    alternatives[given[1]].fail(fmt::format("{} is given too; keep only one of them", paths[given[0]]));
  }
  for (std::size_t i = 1; i < given.size(); ++i) {
    const Entry& replaced = alternatives[given[i]];
    replaced.table_->children.remove_if([&](const Value& child) { return &child == replaced.value_; });
  }
  return given[0];
}

void refuse_keys(const Entry& table, const std::vector<Key>& keys, const std::string& reason) {
  for (const Key& key : keys) {
    if (const Entry entry = table[key]) {
      entry.fail(reason);
    }
  }
}

bool any_given(const std::vector<Entry>& entries) {
  return std::any_of(entries.begin(), entries.end(),
                     [](const Entry& entry) { return static_cast<bool>(entry); });
}

}  // namespace equipot::input
