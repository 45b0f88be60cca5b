// Heads as they come from images: nested surfaces, tetrahedra or voxels. Lengths are metres.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <memory>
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
  std::vector<std::array<int, 6>>
      edge_nodes;  ///< By Cell::origin, for quadratic cells, with -1 on a straight edge; else empty.
  /// If this is a rank's part of a mesh: the index of each vertex in the whole. Else empty.
  std::vector<int> node_numbers{};

  int number_of(int vertex) const { return node_numbers.empty() ? vertex : node_numbers[vertex]; }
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
  /// The offsets in this rank's slab, which is an equal run of the planes across the last axis.
  Run slab(MPI_Comm comm) const {
    const Run planes = equal_run(comm, size[2]);
    return {planes.first * offset({0, 0, 1}), planes.end * offset({0, 0, 1})};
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
  MachineList<std::int16_t> materials;

  int at(const Lattice::Index& index) const {
    return lattice.holds(index) ? materials[lattice.offset(index)] : no_material;
  }

  /// Calls visit(index, face, material, beyond) for each face between two materials, from the higher one, if
  /// that is among `voxels`.
  template <typename Visit>
  void for_each_interface(const Run& voxels, const Visit& visit) const {
    for (std::size_t voxel = voxels.first; voxel < voxels.end; ++voxel) {
      const int material = materials[voxel];
      const Lattice::Index index = material != no_material ? lattice.index(voxel) : Lattice::Index{};
      for (int face = 0; face < 6 && material != no_material; ++face) {
        if (const int beyond = at(Lattice::across(index, face)); beyond < material) {
          visit(index, face, material, beyond);
        }
      }
    }
  }
};

/// Conductivities that vary from place to place, by the voxels of an image or by the tetrahedra of a mesh.
struct MeasuredTensors {
  std::optional<Lattice> image;
  /// xx is zero where there is none, and negative where it is faulty. Those of tetrahedra are this rank's.
  MachineList<Symmetric3<float>> values;
  /// By material: the factor that turns the values into S/m, or 0 if it keeps its own conductivity.
  std::vector<double> factors;

  /// `origin` is that of a tetrahedron.
  Symmetric3<float> stored_at(int origin, const Vec3& center) const;
  std::optional<Tensor> at(int material, int origin, const Vec3& center) const;
};

/// How the smooth anatomy differs from the facets or the voxels that sample it.
struct Smoothing {
  double largest_move = 0;
  double squared_moves = 0, area = 0;  ///< Integrals over the interfaces.
  std::vector<double> volumes, gains;  ///< By material: the volume as given, and what smoothing adds to it.

  explicit Smoothing(std::size_t materials = 0) : volumes(materials, 0.0), gains(materials, 0.0) {}
  void add_move(double distance, double weight) {
    largest_move = std::max(largest_move, std::abs(distance));
    squared_moves += distance * distance * weight;
    area += weight;
  }
  /// Collective: each rank has surveyed its part.
  void sum_over_ranks(MPI_Comm comm);
  double typical_move() const { return std::sqrt(squared_moves / area); }  ///< The root mean square.
};

class LabelLevelSets;

struct RealHead {
  std::variant<NestedSurfaces, Tetrahedra, Voxels> body;
  TriangleTree scalp{};  ///< The outer surface, without the walls of cavities.
  MeasuredTensors tensors{};
  std::shared_ptr<const LabelLevelSets> smooth_labels{};  ///< Of voxels, if the interfaces are smooth.
  std::optional<Smoothing> smoothing{};
  /// Each rank that read the head has its own part of the tetrahedra. Else every rank has all of them.
  bool is_divided = false;
};

}  // namespace equipot
