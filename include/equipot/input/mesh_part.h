// A rank's part of a mesh file's cells, and how it joins those of the other ranks.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "equipot/input/formats/gmsh_file.h"

namespace equipot::input {

/// Collective. The cells that the ranks have read in turns move so that each has one run of a space-filling
/// curve, with the nodes that it needs. Their origins then count that run.
void make_compact_parts(MPI_Comm comm, GmshFile& file);

/// What lies opposite each vertex of each of this rank's cells.
struct Surround {
  std::vector<std::array<int, 4>> materials;
  std::optional<std::size_t> overlapping;    ///< A cell that overlaps another.
  std::vector<std::array<int, 2>> contacts;  ///< Of `pieces`, across the ranks.
};

/// Collective. `neighbours` are those on this rank, from Tetrahedra::connect(). Faces with a neighbour
/// elsewhere are then no longer open. `pieces` is empty, or has a number for each cell.
Surround connect_parts(MPI_Comm comm, Tetrahedra& mesh, std::vector<std::array<int, 4>> neighbours,
                       const std::vector<int>& pieces = {});

/// Sorts the numbers, and removes repeats.
void make_distinct(std::vector<int>& numbers);
/// The place of a number among such, or -1.
int place_among(const std::vector<int>& numbers, int number);

}  // namespace equipot::input
