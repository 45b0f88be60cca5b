#include "equipot/input/schema/keys.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

/// The declared paths as a tree.
struct KeyTree {
  std::map<std::string, KeyTree> branches;

  void add(const std::vector<KeyGroup>& groups) {
    for (const KeyGroup& group : groups) {
      for (const Key& key : group.keys) {
        KeyTree* tree = this;
        for (const std::string_view step : split_at(key.path, '.')) {
          tree = &tree->branches[std::string(step.substr(0, step.find('[')))];
        }
      }
    }
  }

  const KeyTree* find(const std::string& name) const {
    auto found = branches.find(name);
    found = found == branches.end() ? branches.find("NAME") : found;
    return found == branches.end() ? nullptr : &found->second;
  }
};

class KeyCheck {
 public:
  KeyCheck(const std::vector<KeyGroup>& known, const std::string& reason) : known_(known), reason_(reason) {}

  void check(const Value& value, const std::string& path, const KeyTree& tree, const KeyTree* other) const {
    if (tree.branches.empty()) {
      return;
    }
    std::size_t index = 0;
    for (const Value& child : value.children) {
      if (value.type == Value::Type::array) {
        check(child, fmt::format("{}[{}]", path, index++), tree, other);
        continue;
      }
      const std::string prefix = path.empty() ? "" : path + ".";
      const KeyTree* branch = tree.find(child.name);
      const KeyTree* other_branch = other != nullptr ? other->find(child.name) : nullptr;
      if (branch == nullptr) {
        fail_at(*child.source, child.line,
                other_branch != nullptr
                    ? fmt::format("{} {}; remove it", excerpt(prefix + child.name), reason_)
                    : fmt::format("unknown key {}; did you mean {}?", excerpt(prefix + child.name),
                                  excerpt(suggestion(child.name, prefix, tree))));
      }
      check(child, prefix + child.name, *branch, other_branch);
    }
  }

 private:
  /// A key of that very name in another table, or else the nearest name in this one.
  std::string suggestion(const std::string& name, const std::string& prefix, const KeyTree& tree) const {
    std::vector<std::string> candidates;
    for (const KeyGroup& group : known_) {
      for (const Key& key : group.keys) {
        if (split_at(key.path, '.').back() == name) {
          candidates.emplace_back(key.path);
        }
      }
    }
    if (!candidates.empty()) {
      return nearest_word(prefix + name, candidates);
    }
    for (const auto& branch : tree.branches) {
      candidates.push_back(branch.first);
    }
    return prefix + nearest_word(name, candidates);
  }

  const std::vector<KeyGroup>& known_;
  const std::string& reason_;
};

}  // namespace

void check_keys(const Value& document, const std::vector<KeyGroup>& known,
                const std::vector<KeyGroup>& elsewhere, const std::string& reason) {
  KeyTree tree;
  tree.add(known);
  KeyTree other;
  other.add(elsewhere);
  KeyCheck(known, reason).check(document, "", tree, &other);
}

}  // namespace equipot::input
