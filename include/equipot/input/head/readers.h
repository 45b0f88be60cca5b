// The readers of the parts of a head's case.
#pragma once

#include "equipot/input/formats/montage.h"
#include "equipot/input/head/head.h"
#include "equipot/input/readers.h"

namespace equipot::input {

GeometryKind shells_kind();
GeometryKind mesh_kind();
GeometryKind voxels_kind();

KeyGroup patch_keys();
/// [patches]. If the case has patches, its study becomes that of stimulation.
void read_patches(const Entry& root, const Head& head, Case& result);

KeyGroup dipole_keys();
/// Call it after read_patches(), since a case with patches needs no dipoles.
void read_dipoles(const Entry& root, const Head& head, Case& result);

KeyGroup sensor_keys();
/// [electrodes] and [points]. Call it after read_dipoles().
void read_sensors(const Entry& root, const Head& head, Case& result);

KeyGroup coil_keys();
/// [coil] and its points; or else [meg], and the three readers above. A coil makes the study that of TMS.
void read_sources_and_sensors(const Entry& root, const Head& head, Case& result);

/// The directions of the 10-20 or the 10-10 system: +x is right, +y is the nose and +z is the vertex.
Montage standard_montage(bool ten_ten);

/// Puts the electrodes on the outer surface. Refuses a montage of the wrong size, and names its likely unit.
Electrodes place_on_head(const Montage& montage, const Head& head, const LengthUnit& case_unit);

}  // namespace equipot::input
