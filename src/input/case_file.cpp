#include "equipot/input/case_file.h"

#include <fmt/format.h>

#include <algorithm>

#include "equipot/base/names.h"
#include "equipot/base/together.h"
#include "equipot/input/borehole/readers.h"
#include "equipot/input/head/readers.h"
#include "equipot/input/readers.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/statics/readers.h"

namespace equipot {
namespace input {
namespace {

constexpr int case_format_version = 1;

constexpr Key format_version_key{"format_version", "integer", "1", "The version of this file format."};
constexpr Key length_unit_key{"length_unit", "text", Key::required,
                              "The unit of every length and position in the case, its files and its results: "
                              "`m`, `cm`, `mm`, `um`, `in` "
                              "or `ft`."};
constexpr Key geometry_kind_key{"geometry.kind", "text", Key::required,
                                "What the case models. It decides which of the sections below apply."};
constexpr Key geometry_unit_key{"geometry.length_unit", "text", Key::optional,
                                "Replaces `length_unit` under `[geometry]` and in the files named there."};

std::vector<GeometryKind> geometry_kinds() {
  std::vector<GeometryKind> kinds = body_kinds();
  kinds.insert(kinds.begin(), {shells_kind(), mesh_kind(), voxels_kind(), borehole_kind()});
  kinds.push_back(static_mesh_kind());
  return kinds;
}

KeyGroup general_keys() {
  KeyGroup group = file_keys();
  group.keys.insert(group.keys.end(), {geometry_kind_key, geometry_unit_key});
  return group;
}

/// The keys of every case and those of the given kinds, each group once.
std::vector<KeyGroup> groups_of(const std::vector<GeometryKind>& kinds) {
  std::vector<KeyGroup> groups{general_keys()};
  for (const GeometryKind& kind : kinds) {
    for (const KeyGroup& group : kind.groups) {
      if (std::none_of(groups.begin(), groups.end(),
                       [&](const KeyGroup& g) { return g.title == group.title; })) {
        groups.push_back(group);
      }
    }
  }
  groups.push_back(settings_keys());
  return groups;
}

GeometryKind checked_kind(Value& document) {
  const std::vector<GeometryKind> kinds = geometry_kinds();
  std::vector<std::string> names = names_of(kinds);
  names.pop_back();  // The last kind is the second of its name.
  const Entry entry = Entry(document)[geometry_kind_key];
  if (!entry) {
    check_keys(document, groups_of(kinds));
    entry.fail("this key is missing; use " + listed(names));
  }
  const std::size_t index = entry.choice(names);
  const bool has_twin = names[index] == kinds.back().name;
  const bool is_twin = has_twin && document.find("physics") != nullptr;
  const GeometryKind& kind = is_twin ? kinds.back() : kinds[index];
  check_keys(document, groups_of({kind}), groups_of(kinds),
             fmt::format("does not apply when geometry.kind is \"{}\"{}", kind.name,
                         has_twin ? (is_twin ? " and physics is given" : " and physics is not given") : ""));
  return kind;
}

std::string reference_section(const KeyGroup& group) {
  std::vector<std::string> users;
  for (const GeometryKind& kind : geometry_kinds()) {
    if (std::any_of(kind.groups.begin(), kind.groups.end(),
                    [&](const KeyGroup& g) { return g.title == group.title; })) {
      users.push_back("`" + kind.name + "`");
    }
  }
  if (users.size() > 1 && std::count(users.begin(), users.end(), users.back()) > 1) {
    users.pop_back();
  }
  std::string text =
      fmt::format("\n## {}\n\nFor {}.{}{}\n\n| Key | Type | Default | Meaning |\n|---|---|---|---|\n",
                  group.title, users.empty() ? "every case" : "the kind " + listed(users),
                  group.introduction.empty() ? "" : " ", group.introduction);
  for (const Key& key : group.keys) {
    const char* mark = key.fallback == Key::required || key.fallback == Key::optional ? "" : "`";
    text += fmt::format("| `{}` | {} | {}{}{} | {} |\n", key.path, key.type, mark, key.fallback, mark,
                        key.documentation);
  }
  return text;
}

}  // namespace

KeyGroup file_keys() {
  return {"General", "", {format_version_key, length_unit_key}};
}

void check_format_version(const Entry& root) {
  if (const Entry version = root[format_version_key]; version.number() != case_format_version) {
    version.fail(
        fmt::format("this equipot reads version {}; a later one needs a newer equipot", case_format_version));
  }
}

LengthUnit file_unit(const Entry& root) {
  return root[length_unit_key].length_unit();
}

LengthUnit geometry_unit(const Entry& root, const Case& result) {
  return root[geometry_unit_key].length_unit_or(result.length_unit);
}

namespace {

Case parse_case(const std::string& text, const std::filesystem::path& file,
                const std::vector<std::string>& overrides, MPI_Comm comm) {
  Value document = parse_document(text, file.string());
  for (const std::string& assignment : overrides) {
    apply_override(document, assignment);
  }
  const Entry root(document);
  check_format_version(root);
  const GeometryKind kind = checked_kind(document);
  Case result;
  result.file = std::filesystem::absolute(file);
  result.length_unit = file_unit(root);
  if (kind.read != nullptr) {
    kind.read(root, comm, result);
  } else {
    kind.read_divided(root, comm, result);
  }
  read_settings(root, result);
  if (std::holds_alternative<Anatomy>(result.geometry)) {
    kind.read_divided(root, comm, result);
  }
  result.resolved = format_document(document);
  return result;
}

}  // namespace
}  // namespace input

// The ranks agree on the outcome, since one machine may lack a file that the others have.
Case read_case(const std::filesystem::path& file, const std::vector<std::string>& overrides, MPI_Comm comm) {
  std::string text;
  refuse_together(comm, [&] { text = input::read_text_file(file, input::limits::case_file_bytes); });
  return read_case_text(text, file, overrides, comm);
}

Case read_case_text(const std::string& text, const std::filesystem::path& file,
                    const std::vector<std::string>& overrides, MPI_Comm comm) {
  Case result;
  refuse_together(comm, [&] { result = input::parse_case(text, file, overrides, comm); });
  return result;
}

std::string case_reference() {
  std::string text = R"(# Case reference

<!-- Generated from the key declarations in src/input. To renew it, run the unit tests with EQUIPOT_UPDATE_DOCS=1. -->

A case is a [TOML](https://toml.io) file. Paths are relative to it. Lengths are in `length_unit`, angles in
degrees, and all else in SI: S/m, ohm·m, A, A·m, V, Hz, s. Depth increases downwards. An unknown key is an error.
Values that are names or units may have any letter case. [Input files](input-files.md) describes the tables that a
case names, and the limits.

`--set KEY=VALUE` overrides any key:

| Example | Effect |
|---|---|
| `--set accuracy.tolerance=1e-4` | The value is TOML. |
| `--set solver.kind=direct` | Text needs no quotes. |
| `--set 'geometry.layers[0].radius=79'` | Items of a list count from 0; `geometry.layers.0.radius` is the same. |
| `--set accuracy.degree=` | An empty value removes the key. |
| `--set electrodes.file=cap.elc` | A key replaces its alternatives in the file, here `electrodes.montage` or `electrodes.rows`. |
| `--set dipoles.file=other.csv` | A file that is not beside the case is looked for in the working folder. |

Below, `NAME` stands for a name of your choice and `[]` for each item of a list.
)";
  for (const input::KeyGroup& group : input::groups_of(input::geometry_kinds())) {
    text += input::reference_section(group);
  }
  return text;
}

}  // namespace equipot
