// The readers of the parts that all cases share. Each pair of a KeyGroup and a reader lives in one file of
// src/input.
#pragma once

#include <string>
#include <vector>

#include "equipot/base/parallel.h"
#include "equipot/input/schema/entry.h"
#include "equipot/input/schema/keys.h"
#include "equipot/model/case.h"

namespace equipot::input {

/// A value of geometry.kind. To add one, write its file and list it in geometry_kinds() of case_file.cpp.
struct GeometryKind {
  std::string name;
  std::vector<KeyGroup> groups;  ///< Its keys, beside those that every case has.
  /// Fills in the study, the geometry, the sources and the sensors. The case already has its length unit. The
  /// ranks call it together, within refuse_together().
  void (*read)(const Entry& root, MPI_Comm comm, Case& result);
  /// Reads a real head or a mesh likewise. For a head, `read` only sets
  /// the geometry to an empty Anatomy, and this comes after the settings. Otherwise this stands in for a null
  /// `read`.
  void (*read_divided)(const Entry& root, MPI_Comm comm, Case& result) = nullptr;
};

/// `format_version` and `length_unit`, with which case files and tool files begin.
KeyGroup file_keys();
void check_format_version(const Entry& root);
LengthUnit file_unit(const Entry& root);
/// The unit of the lengths under [geometry].
LengthUnit geometry_unit(const Entry& root, const Case& result);

KeyGroup settings_keys();
/// [accuracy], [solver] and output.fields. A kind may set Accuracy::tolerance beforehand, as its default.
void read_settings(const Entry& root, Case& result);

KeyGroup material_keys();
/// [materials] and the frequencies.
void read_materials(const Entry& root, Case& result);
/// The table of each material, in the order of Case::materials.
std::vector<Entry> material_entries(const Entry& root);
/// `frequency`, and the keys of [output] that need one. read_materials() calls it.
void read_frequencies(const Entry& root, Case& result);
/// The index of the material that the entry names.
int material_index(const Entry& entry, const Case& result);
/// For each material, whether the entry lists it; all are if it has no value.
std::vector<bool> material_set(const Entry& entry, const Case& result);
/// A tensor that is singular but for rounding counts as not positive definite.
bool is_positive_definite(const Tensor& t);

}  // namespace equipot::input
