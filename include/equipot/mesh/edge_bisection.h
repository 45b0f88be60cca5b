// Local refinement of distributed tetrahedra, and the graded lattice that it makes of a grid of cubes.
#pragma once

#include <mpi.h>

#include <functional>

#include "equipot/mesh/tetrahedron_part.h"

namespace equipot {

/// Whether the edge between two points must be halved. It must not depend on their order, or on the rank.
using EdgeTest = std::function<bool(const Vec3& a, const Vec3& b)>;

/// Collective. Bisects cells across their longest edges (Rivara 1984) until none of those is too long and the
/// mesh is conforming. Curved cells keep their shape, and the result does not depend on the partition.
void bisect_edges(MPI_Comm comm, TetrahedronPart& part, const EdgeTest& is_too_long);

struct LatticePlan {
  Lattice grid;
  EdgeTest is_too_long;
  /// How many cells of the final mesh one of the lattice is likely to give, from its corners.
  std::function<double(const std::array<Vec3, 4>&)> yield;
};

/// Collective. Divides each cell of the grid into the six tetrahedra of Kuhn (1960), and bisects those. If
/// the cells are cubes, the descendants have only three shapes (Maubach 1995). Ranks get runs of cubes along
/// a space-filling curve, with about equal yields.
TetrahedronPart graded_lattice(MPI_Comm comm, const LatticePlan& plan);

/// Collective. The yield of that whole lattice, estimated from a sample.
double lattice_cell_count(MPI_Comm comm, const LatticePlan& plan);

}  // namespace equipot
