// From a NIfTI volume of labels to the voxels of one connected body. Each rank works on its own slab, and all
// calls are collective.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "equipot/input/formats/frames.h"
#include "equipot/input/readers.h"
#include "equipot/model/real_head.h"

namespace equipot::input {

/// The lattice is that of the whole volume.
struct Slab {
  Lattice lattice;
  std::vector<std::int16_t> materials;
};

/// Fills in the materials' tags too.
Slab read_labels(const Entry& root, MPI_Comm comm, const std::string& name, ImagingFrame& frame,
                 Case& result);

/// Joins n^3 voxels. A cell is tissue if half of it is. A tie goes to the poorer conductor, which keeps a
/// thin skull closed.
Slab coarsened(MPI_Comm comm, Slab slab, int n, const std::vector<double>& conductivities);

Voxels without_islands(MPI_Comm comm, Slab slab, const std::string& name, const LengthUnit& unit);

/// Calls visit(index) for the n^3 voxels from `first` on.
template <typename Visit>
void for_each_in_cube(const Lattice::Index& first, int n, const Visit& visit) {
  for (int k = 0; k < n * n * n; ++k) {
    visit(Lattice::Index{first[0] + k % n, first[1] + k / n % n, first[2] + k / (n * n)});
  }
}

}  // namespace equipot::input
