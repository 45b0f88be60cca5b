// Meshes whose ranks each hold a plain list of their own tetrahedra or voxels.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "equipot/mesh/mesh.h"
#include "equipot/mesh/tetrahedron_part.h"
#include "equipot/model/curve.h"
#include "equipot/model/real_head.h"

namespace equipot {

/// Names a node alike from all the cells that have it, on whatever rank.
using NodeKey = std::array<int, 4>;

/// Collective. The lowest rank that mentions a node owns it. A key whose last part is negative belongs to
/// this rank alone, and is not sent anywhere.
Numbering number_by_keys(MPI_Comm comm, int cells, int nodes_per_cell,
                         const std::function<NodeKey(int cell, int node)>& key);

struct TetrahedronList {
  struct Cell {
    Tetrahedra::Cell topology;
    std::array<Vec3, 4> corners;
  };

  std::vector<Cell> cells;
  /// How far the middle of each edge is from the middle of its ends; empty if the cells are straight.
  std::vector<std::array<Vec3, 6>> bulges;
  /// The boundary ids of the open faces; empty if all are 0.
  std::vector<std::array<int, 4>> face_ids;
  /// In the plane the cells are triangles, 1 m thick, whose fourth vertex counts for nothing.
  int dimension = 3;
};

/// Collective over the world of the deal, which is one of each rank's cells from `first` on.
TetrahedronList dealt_cells(MPI_Comm world, const CurveDeal& deal, const Tetrahedra& mesh, std::size_t first);

struct VoxelList {
  struct Cell {
    Lattice::Index index{};
    std::int16_t material = 0;
    std::uint8_t open_faces = 0;  ///< Bit 2 * axis + side.
  };

  Lattice lattice;
  std::vector<Cell> cells;
};

/// Collective. The cells of a list, with their vertices joined.
TetrahedronPart joined_cells(MPI_Comm comm, const TetrahedronList& list);

/// Collective. Each refinement turns cell k into the cells 8 k to 8 k + 7. A list of voxels must outlive the
/// mesh.
std::unique_ptr<Mesh> make_listed_mesh(MPI_Comm comm, TetrahedronPart part, int refinement);
std::unique_ptr<Mesh> make_listed_mesh(MPI_Comm comm, const TetrahedronList& list, int refinement);
std::unique_ptr<Mesh> make_listed_mesh(MPI_Comm comm, const VoxelList& list, int refinement);

}  // namespace equipot
