// A smooth function whose sign parts two sets of voxels.
//
// It is the function with the least third derivatives among those that are at least 1 at the centres of the
// one set and at most -1 at those of the other: Lempitsky's (2010) smoothing of binary volumes, with the soft
// margin of a support vector machine. Every centre stays on its own side, so a layer of one voxel keeps its
// volume, where a Gaussian filter would wipe it out.
#pragma once

#include <cstdint>
#include <vector>

#include "equipot/model/real_head.h"

namespace equipot {

/// The voxels at each end of every axis that the smoothing needs to be of one kind.
constexpr int smoothing_margin = 16;

/// The planes of a grid on which a rank smooths: its own slab, and this many more on either side. A brick of
/// the spline and the first guess both reach that far.
constexpr int window_margin = 8;
Run window_planes(MPI_Comm comm, const Lattice& grid);

/// Collective. The coefficients of a quadratic spline that is positive in the voxels of one region, and
/// negative in those of higher ones. Through lower regions it passes freely. The grid's first extent must be
/// a multiple of
/// 8. The regions and the coefficients are those of this rank's window.
std::vector<float> parting_spline(MPI_Comm comm, const Lattice& grid,
                                  const std::vector<std::int16_t>& regions, int region);

/// Collective. The materials of a volume, beginning with the air, in the order in which their level sets part
/// them from the rest. The next is always the one that touches the rest least. So a sheet such as the skull
/// is taken when one of its sides is gone, and its function has no ridge.
std::vector<int> peeling_order(MPI_Comm comm, const Voxels& volume);

}  // namespace equipot
