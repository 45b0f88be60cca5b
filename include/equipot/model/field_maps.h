// The many places at which the electric field of patches or of a coil is wanted: the vertices of a cortex,
// and the voxels of some tissues. Each machine holds them all. Lengths are metres.
#pragma once

#include <cstddef>
#include <vector>

#include "equipot/model/real_head.h"

namespace equipot {

struct FieldMaps {
  Surface surface;         ///< Those of all files, facing outwards. It may be empty.
  std::vector<int> parts;  ///< The file of each vertex.

  Lattice lattice;
  MachineList<std::size_t> voxels;  ///< Offsets in the lattice. There may be none.

  /// Where the field is read: at the vertices, and then at the centres of the voxels.
  MachineList<Vec3> places;
  MachineList<int> materials;  ///< At each place.
  double quantile = 1;         ///< The share of each map's places that must meet the tolerance.

  /// One of the places in each cube of this side that has any.
  std::vector<Vec3> thinned(double side) const;
};

}  // namespace equipot
