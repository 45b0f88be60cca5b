// NIfTI-1 and NIfTI-2 images in one file, compressed or not.
#pragma once

#include <filesystem>
#include <string>

#include "equipot/model/real_head.h"

namespace equipot::input {

struct NiftiImage {
  Lattice lattice;  ///< In metres: from the sform, else the qform, else the voxel sizes.
  std::size_t components = 1;
  bool is_symmetric_matrix = false;  ///< Its intent says so.
  std::string description;           ///< In which some programs leave their name.
  bool is_oriented = false;          ///< It has an sform or a qform, whose axes are RAS.

  Run voxels;  ///< Those whose values were kept.

  /// With the header's slope and intercept.
  double value(std::size_t voxel, std::size_t component = 0) const {
    return intercept +
           slope * decode(&data[(component * voxels.size() + voxel - voxels.first) * value_bytes], swapped);
  }

  std::string data;
  std::size_t value_bytes = 1;
  double (*decode)(const char* bytes, bool swapped) = nullptr;
  bool swapped = false;
  double slope = 1, intercept = 0;
};

/// `metres` is the unit of a file that states none. The image must have at most `most_components`.
/// Each rank of `comm` keeps its slab, and may find a fault that the others do not.
NiftiImage read_nifti(const std::filesystem::path& file, double metres, std::size_t most_components,
                      MPI_Comm comm = this_rank_alone);

}  // namespace equipot::input
