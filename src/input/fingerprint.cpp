#include "equipot/input/fingerprint.h"

#include <algorithm>
#include <array>
#include <fstream>
#include <string_view>

#include "equipot/input/schema/document.h"

namespace equipot {
namespace {
using input::Value;

constexpr std::array machine_keys = {"solver.groups", "solver.memory_limit", "solver.max_iterations",
                                     "output.fields"};

/// Keys that came after release 0.2, with their defaults. At those they are left out, so that its checkpoints
/// fit.
bool is_later_default(const std::string& key, const Value& value) {
  return (key == "accuracy.quantile" && value.text == "1") ||
         (key == "geometry.interfaces" && value.text == "as_given");
}

std::uint64_t chain_hash(std::uint64_t before, std::string_view bytes) {
  return before * 0x100000001b3 + std::hash<std::string_view>()(bytes);
}

std::uint64_t hash_of_value(const Value& value) {
  std::uint64_t hash = chain_hash(0, value.name);
  std::error_code ignored;
  // The resolved case names files, and nothing else, by absolute paths.
  if (std::filesystem::path(value.text).is_absolute() &&
      std::filesystem::is_regular_file(value.text, ignored)) {
    std::ifstream file(value.text, std::ios::binary);
    std::string piece(std::size_t{1} << 16, '\0');
    while (file.read(piece.data(), static_cast<std::streamsize>(piece.size())).gcount() > 0) {
      hash = chain_hash(hash, {piece.data(), static_cast<std::size_t>(file.gcount())});
    }
    return hash;
  }
  hash = chain_hash(hash, value.text);
  for (const Value& child : value.children) {
    hash = chain_hash(hash, std::to_string(hash_of_value(child)));
  }
  return hash;
}

void add_hashes(const Value& table, const std::string& prefix, std::map<std::string, std::uint64_t>& hashes) {
  // The order of named things, such as a tool's modes, is that of the results.
  std::uint64_t order = 0;
  for (const Value& child : table.children) {
    const std::string key = prefix + child.name;
    if (child.type == Value::Type::table) {
      add_hashes(child, key + ".", hashes);
      order = prefix.empty() ? 0 : chain_hash(order, child.name);
    } else if (std::find(machine_keys.begin(), machine_keys.end(), key) == machine_keys.end() &&
               !is_later_default(key, child)) {
      hashes[key] = hash_of_value(child);
    }
  }
  if (order != 0) {
    hashes[prefix.substr(0, prefix.size() - 1)] = order;
  }
}
}  // namespace

std::map<std::string, std::uint64_t> case_fingerprint(const Case& input) {
  std::map<std::string, std::uint64_t> hashes;
  add_hashes(input::parse_document(input.resolved, input.file.string()), "", hashes);
  return hashes;
}

}  // namespace equipot
