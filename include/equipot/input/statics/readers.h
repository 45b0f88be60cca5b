// The readers of the parts of a static boundary-value problem.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "equipot/input/readers.h"
#include "equipot/model/statics.h"

namespace equipot::input {

/// The kinds box, cylinder, sphere and open_space.
std::vector<GeometryKind> body_kinds();

/// The kind mesh, if the case gives `physics`.
GeometryKind static_mesh_kind();

/// The keys that all geometries share.
std::vector<KeyGroup> statics_keys();
/// `read_geometry` fills in the dimension, the corners, the regions and the surfaces, after the materials. It
/// returns the indices of the surfaces that are the domain's outer sides.
void read_statics(const Entry& root, Case& result,
                  const std::function<std::vector<int>(Statics&)>& read_geometry);
/// The index of a material for which the case names none: vacuum, which is added. It cannot conduct.
int default_material(const Entry& entry, Statics& statics, Case& result);

KeyGroup condition_keys();
/// [boundaries], [conductors] and [sources].
void read_conditions(const Entry& root, const Case& result, Statics& statics);

/// As many numbers as there are dimensions.
Vec3 read_components(const Entry& entry, int dimension);
/// "FILE:LINE: KEY", with which a later message about the entry can begin.
std::string origin_of(const Entry& entry);
/// Empty if the domain holds x. Else the rest of a sentence that begins "the point".
std::string objection_to_position(const Statics& statics, const Vec3& x);

}  // namespace equipot::input
