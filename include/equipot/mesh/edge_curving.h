// Curves the edges of tetrahedra onto interfaces, without folding a cell over.
#pragma once

#include <mpi.h>

#include <cstdint>

#include "equipot/mesh/tetrahedron_part.h"
#include "equipot/model/level_sets.h"

namespace equipot {

/// Collective. The origins of the cells are their regions, and `contacts` has for each vertex a bit for each
/// zero set that it lies on. Edges within a tissue give way where the curved ones would fold a cell, and
/// where that is not enough, those are flattened.
void curve_interfaces(MPI_Comm comm, TetrahedronPart& part, const LevelSets& anatomy,
                      const std::vector<std::uint64_t>& contacts);

/// Collective. Shortens the bulges of the edges until no cell folds over.
void limit_bulges(MPI_Comm comm, TetrahedronPart& part);

}  // namespace equipot
