#include "equipot/input/tags.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "equipot/base/together.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

constexpr Key geometry_file_key{
    "geometry.file", "path", Key::required,
    "For `mesh`, a Gmsh file of tetrahedra. For `voxels`, a NIfTI volume of labels."};
constexpr Key tag_key{
    "materials.NAME.tag", "integer, text or list", Key::optional,
    "The material's labels in the volume, or its physical volumes in the mesh, by number or "
    "name. Without it: the physical volume called NAME."};
constexpr Key background_key{"geometry.background", "integer, text or list", Key::optional,
                             "Tags that are left out, such as air. A mesh must have no others that lack a "
                             "material; in a volume they are "
                             "left out too."};

class TagReader {
 public:
  TagReader(const std::map<int, std::size_t>& counts, const std::map<std::string, int>& names)
      : counts_(counts), names_(names) {}

  std::optional<int> named(const std::string& name) const {
    std::vector<std::string> known;
    for (const auto& entry : names_) {
      known.push_back(entry.first);
    }
    const auto index = find_word(name, known);
    return index ? std::optional(names_.at(known[*index])) : std::nullopt;
  }

  std::vector<int> tags_of(const Entry& entry) const {
    std::vector<int> tags;
    for (const Entry& item : entry.one_or_more(limits::labels)) {
      const std::optional<int> tag = named(item.text());
      if (!tag && !parse_number(item.text())) {
        item.fail("the file has no volume of this name; " + choices());
      }
      tags.push_back(tag && item.is(Value::Type::string)
                         ? *tag
                         : item.integer(std::numeric_limits<int>::min(), std::numeric_limits<int>::max()));
    }
    return tags;
  }

  std::string choices() const {
    constexpr std::size_t most_shown = 20;
    std::vector<std::string> items;
    for (auto tag = counts_.begin(); tag != counts_.end() && items.size() < most_shown; ++tag) {
      items.push_back(std::to_string(tag->first));
      for (const auto& [name, number] : names_) {
        items.back() += number == tag->first ? " " + excerpt(name) : "";
      }
    }
    if (counts_.size() > most_shown) {
      items.push_back(fmt::format("{} more", counts_.size() - most_shown));
    }
    return "its tags are " + listed(items, "and");
  }

 private:
  const std::map<int, std::size_t>& counts_;
  const std::map<std::string, int>& names_;
};

}  // namespace

KeyGroup tag_keys() {
  return {"Meshes and label volumes",
          "See [Real heads](real-heads.md).",
          {geometry_file_key, tag_key, background_key}};
}

std::filesystem::path geometry_file(const Entry& root) {
  return root[geometry_file_key].file();
}

TagUse read_tags(const Entry& root, const std::map<int, std::size_t>& counts,
                 const std::map<std::string, int>& names, Case& result) {
  const TagReader reader(counts, names);
  TagUse use;
  const auto claim = [&](const Entry& entry, const std::vector<int>& tags, int material) {
    for (const int tag : tags) {
      if (const int owner = use.materials.emplace(tag, material).first->second; owner != material) {
        entry.fail(
            fmt::format("tag {} belongs to {} already; give it once", tag, result.materials[owner].name));
      }
    }
  };
  const std::vector<Entry> entries = material_entries(root);
  for (std::size_t index = 0; index < entries.size(); ++index) {
    Material& material = result.materials[index];
    const Entry entry = entries[index][tag_key];
    const std::optional<int> namesake = reader.named(material.name);
    if (!entry && !namesake) {
      entry.fail("this key is missing; say which cells of the file the material fills: " + reader.choices());
    }
    material.tags = entry ? reader.tags_of(entry) : std::vector{*namesake};
    if (std::none_of(material.tags.begin(), material.tags.end(),
                     [&](int tag) { return counts.count(tag) > 0; })) {
      entry.fail("no cell of the file has this tag; " + reader.choices());
    }
    claim(entry, material.tags, static_cast<int>(index));
  }
  if (const Entry background = root[background_key]) {
    claim(background, reader.tags_of(background), no_material);
  }
  for (const auto& count : counts) {
    if (use.materials.emplace(count.first, no_material).second) {
      use.unclaimed.push_back(count.first);
    }
  }
  return use;
}

void tag_cells(const Entry& root, MPI_Comm comm, const std::string& source, GmshFile& file, Case& result) {
  std::map<int, std::size_t> counts;
  for (const Tetrahedra::Cell& cell : file.mesh.cells) {
    ++counts[cell.material];
  }
  counts = summed_counts(comm, counts);
  const TagUse use = read_tags(root, counts, file.names, result);
  if (!use.unclaimed.empty()) {
    fail_at(source, 0,
            fmt::format("{} cells have the tag {}, which no material has; give it to one, or list it in "
                        "geometry.background",
                        counts[use.unclaimed[0]], use.unclaimed[0]));
  }
  for (Tetrahedra::Cell& cell : file.mesh.cells) {
    cell.material = use.materials.at(cell.material);
  }
  file.mesh.drop_background();
}

}  // namespace equipot::input
