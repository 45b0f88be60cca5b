// Curved quadrilaterals or hexahedra, refined and distributed by deal.II and p4est.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <vector>

#include "equipot/base/dual.h"
#include "equipot/mesh/mesh.h"

namespace equipot {

/// The coarse cells. Every rank holds all of them; only their refinement is distributed.
struct CoarseMesh {
  struct Cell {
    /// Lexicographic and right-handed; cells that share an edge agree on its sense.
    std::array<int, 8> vertices{};
    int material = 0;
    unsigned thin_axes = 0;
    /// Read where a face has no neighbour. A negative one marks a plane or an axis of symmetry.
    std::array<int, 6> boundary_ids{};
  };

  int dimension = 3;
  std::vector<Cell> cells;
  /// The exact position of a point of a coarse cell's unit cube. In two dimensions it must also depend on
  /// xi[2], which is 0, so as to give the third tangent (see ReferenceCell).
  std::function<DualVec3(int cell, const DualVec3& xi)> map;
  /// Ranks get equal runs of the cells in the order given here, and not in deal.II's, which cuts more faces.
  bool keeps_order = false;
};

struct Refinement {
  /// Whether to halve a cell with these bounds. It is asked again of the children; empty means never.
  std::function<bool(const Ball& bounds)> is_too_large;
  int uniform = 0;  ///< How often every cell is halved after that.
};

std::unique_ptr<Mesh> make_forest(MPI_Comm comm, CoarseMesh coarse, const Refinement& refinement);

}  // namespace equipot
