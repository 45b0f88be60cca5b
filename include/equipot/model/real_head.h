// Heads as they come from images: nested surfaces, tetrahedra or voxels. Lengths are metres.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <variant>
#include <vector>

#include "equipot/model/triangles.h"

namespace equipot {

/// In place of an index into Case::materials.
constexpr int no_material = -1;

struct NestedSurfaces {
  std::vector<TriangleTree> surfaces;  ///< Inside out; each is closed and faces outwards.
  std::vector<int> materials;          ///< Of the layer below each.
  std::optional<double> mesh_size;
};

struct Tetrahedra {
  /// The ends of the edges, in Gmsh's order.
  static constexpr std::array<std::array<int, 2>, 6> edges{{{0, 1}, {1, 2}, {0, 2}, {0, 3}, {2, 3}, {1, 3}}};

  struct Cell {
    std::array<int, 4> vertices{};
    int material = 0;
    int origin = 0;  ///< Its place among the file's tetrahedra, or its layer among nested surfaces.
    std::uint8_t open_faces = 0;  ///< Bit k: the face opposite vertex k has no neighbour.
  };

  std::vector<Vec3> nodes;
  std::vector<Cell> cells;
  std::vector<std::array<int, 6>> edge_nodes;  ///< By Cell::origin, for quadratic cells; else empty.

  Vec3 center(const Cell& cell) const;
  /// Removes the cells that have no material.
  void drop_background();
  /// Sets Cell::open_faces, and returns the cell opposite each vertex of each cell: -1 for none, and -2 where
  /// more than two cells share the face.
  std::vector<std::array<int, 4>> connect();
};

/// A grid of parallelepipeds.
struct Lattice {
  using Index = std::array<int, 3>;

  Index size{};
  Vec3 origin;  ///< The centre of the first voxel.
  std::array<Vec3, 3> steps;

  std::size_t count() const { return static_cast<std::size_t>(size[0]) * size[1] * size[2]; }
  bool holds(const Index& at) const {
    return at[0] >= 0 && at[1] >= 0 && at[2] >= 0 && at[0] < size[0] && at[1] < size[1] && at[2] < size[2];
  }
  std::size_t offset(const Index& at) const {
    return at[0] + size[0] * (at[1] + size[1] * static_cast<std::size_t>(at[2]));
  }
  Index index(std::size_t offset) const {
    return {static_cast<int>(offset % size[0]), static_cast<int>(offset / size[0] % size[1]),
            static_cast<int>(offset / size[0] / size[1])};
  }
  Vec3 position(const Vec3& at) const {
    return origin + steps[0] * at[0] + steps[1] * at[1] + steps[2] * at[2];
  }
  Vec3 center(const Index& at) const { return position(Vec3(at[0], at[1], at[2])); }
  double voxel_volume() const { return dot(steps[0], cross(steps[1], steps[2])); }  ///< With its sign.
  /// The voxel around x, which may be outside the grid.
  Index voxel_of(const Vec3& x) const;

  /// The neighbour across the face 2 * axis + side.
  static Index across(Index at, int face) {
    at[face / 2] += face % 2 == 1 ? 1 : -1;
    return at;
  }
};

struct Voxels {
  Lattice lattice;
  std::vector<std::int16_t> materials;

  int at(const Lattice::Index& index) const {
    return lattice.holds(index) ? materials[lattice.offset(index)] : no_material;
  }
};

/// The tensor that was measured for a cell, if one was. `origin` is that of a tetrahedron.
using TensorField = std::function<std::optional<Tensor>(int material, int origin, const Vec3& center)>;

struct RealHead {
  std::variant<NestedSurfaces, Tetrahedra, Voxels> body;
  TriangleTree scalp;   ///< The outer surface, without the walls of cavities.
  TensorField tensors;  ///< May be empty.
};

}  // namespace equipot
