#include "equipot/input/fingerprint.h"

#include <algorithm>
#include <array>
#include <fstream>
#include <string_view>

#include "equipot/base/byte_hash.h"
#include "equipot/input/schema/document.h"
#include "equipot/model/head_center.h"
#include "equipot/model/real_head.h"

namespace equipot {
namespace {
using input::Value;

constexpr std::array machine_keys = {"solver.groups", "solver.memory_limit", "solver.max_iterations",
                                     "output.fields"};

constexpr const char* lowered_center_key = "the head's centre";

/// Keys that came after release 0.2, with their defaults. At those they are left out, so that its checkpoints
/// fit.
bool is_later_default(const std::string& key, const Value& value) {
  return (key == "solver.method" && value.text == "auto") ||
         (key == "accuracy.quantile" && value.text == "1") ||
         (key == "geometry.interfaces" && value.text == "as_given");
}

std::uint64_t chain_hash(std::uint64_t before, std::string_view bytes) {
  return before * 0x100000001b3 + hash_of_bytes(bytes);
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

/// Whether electrodes or patches lie along directions from the centre of a cut head. Release 0.2 never put
/// that below half the height.
bool follows_lowered_center(const Case& input, Value& document) {
  const auto* anatomy = std::get_if<Anatomy>(&input.geometry);
  if (anatomy == nullptr) {
    return false;
  }
  const Surface& scalp = (*anatomy)->scalp.surface();
  if (head_center(scalp)[2] >= Box::around(scalp.vertices).center()[2]) {
    return false;
  }
  if (Value* patches = document.find("patches")) {
    return std::any_of(patches->children.begin(), patches->children.end(), [](Value& patch) {
      const Value* position = patch.find("position");
      return position == nullptr || position->type != Value::Type::array;
    });
  }
  // Electrodes that were given as positions have moved, if only by rounding.
  const std::vector<double>& moved = input.electrodes.moved;
  return !moved.empty() && *std::max_element(moved.begin(), moved.end()) == 0;
}
}  // namespace

std::map<std::string, std::uint64_t> case_fingerprint(const Case& input) {
  std::map<std::string, std::uint64_t> hashes;
  Value document = input::parse_document(input.resolved, input.file.string());
  add_hashes(document, "", hashes);
  if (follows_lowered_center(input, document)) {
    hashes[lowered_center_key] = 1;
  }
  return hashes;
}

std::vector<std::string> keys_of_frames() {
  return {lowered_center_key, "electrodes.axes", "dipoles.transform", "geometry.tensors.transform",
          "geometry.tensors.axes"};
}

}  // namespace equipot
