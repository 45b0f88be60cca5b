// Which cells of a mesh or a label volume belong to the conductor, and to which material.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "equipot/input/formats/gmsh_file.h"
#include "equipot/input/readers.h"

namespace equipot::input {

KeyGroup tag_keys();
std::filesystem::path geometry_file(const Entry& root);

struct TagUse {
  std::map<int, int> materials;  ///< By tag, for all that occur; no_material for the background.
  std::vector<int> unclaimed;    ///< Those that neither a material nor geometry.background names.
};

/// Fills in Material::tags. `counts` has the cells of each tag that occurs, and `names` the tags with a name.
TagUse read_tags(const Entry& root, const std::map<int, std::size_t>& counts,
                 const std::map<std::string, int>& names, Case& result);

/// Collective. Turns the tags of a mesh's cells into materials, drops the background, and refuses tags that
/// nothing claims.
void tag_cells(const Entry& root, MPI_Comm comm, const std::string& source, GmshFile& file, Case& result);

}  // namespace equipot::input
