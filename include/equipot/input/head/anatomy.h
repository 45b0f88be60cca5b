// What the readers of surfaces, meshes and label volumes share.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "equipot/input/formats/gmsh_file.h"
#include "equipot/input/readers.h"
#include "equipot/model/real_head.h"

namespace equipot::input {

/// Every triangle that parts two materials, or a material and the air.
struct Interfaces {
  Surface surface;
  std::vector<std::array<int, 2>> materials;  ///< Behind each triangle, and in front of it.
  Vec3 grid_origin;                           ///< A point that a grid of sources should pass through.
};

/// The part of reading that every rank does: the materials, and the default tolerance.
void expect_anatomy(const Entry& root, Case& result);

/// Finds the scalp, reads the tensors, the sources and the sensors, and stores the head in the case. `mesh`
/// is the file that the head came from, if it is one.
void finish_anatomy(const Entry& root, RealHead head, Interfaces interfaces, GmshFile* mesh, Case& result);

KeyGroup tag_keys();
std::filesystem::path geometry_file(const Entry& root);

struct TagUse {
  std::map<int, int> materials;  ///< By tag, for all that occur; no_material for the background.
  std::vector<int> unclaimed;    ///< Those that neither a material nor geometry.background names.
};

/// Fills in Material::tags. `counts` has the cells of each tag that occurs, and `names` the tags with a name.
TagUse read_tags(const Entry& root, const std::map<int, std::size_t>& counts,
                 const std::map<std::string, int>& names, Case& result);

/// Turns the tags of a mesh's cells into materials, drops the background, and refuses tags that nothing
/// claims.
void tag_cells(const Entry& root, const std::string& source, GmshFile& file, Case& result);

/// The largest set of cells that hang together through faces. Warns of the rest, the islands. `neighbours`
/// gives those of a cell, padded with -1; `is_cell` leaves some of the indices out.
std::vector<bool> main_body(const std::string& source, std::size_t count,
                            const std::function<bool(int)>& is_cell,
                            const std::function<std::array<int, 6>(int)>& neighbours,
                            const std::function<std::string(int)>& place_of);

KeyGroup tensor_keys();
/// [geometry.tensors], or no value.
Entry tensor_table(const Entry& root);
/// The name of the mesh's field that holds them, or empty.
std::string tensor_field_name(const Entry& root);
TensorField read_tensors(const Entry& root, const RealHead& head, GmshFile* mesh, const Case& result);

KeyGroup surface_keys();
/// Of one item of geometry.layers; no value if it is a sphere or an ellipsoid.
Entry surface_of_layer(const Entry& layer);

struct GivenLayer {
  Entry entry;
  int material = 0;
  std::optional<Ellipsoid> ellipsoid;
};

/// For layers of which some are surfaces.
void read_surface_layers(const Entry& root, const std::vector<GivenLayer>& layers, Case& result);
/// For layers of which none is.
void refuse_surface_keys(const Entry& root);

}  // namespace equipot::input
