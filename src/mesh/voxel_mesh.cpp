// Every voxel is a cube of the mesh.
#include "equipot/mesh/listed_mesh.h"

namespace equipot {
namespace {

class VoxelMesh final : public Mesh {
 public:
  VoxelMesh(MPI_Comm comm, const VoxelList& list, int refinement)
      : Mesh(comm, {CellShape::cube, 3}), list_(list), refinement_(refinement), parts_(1 << refinement) {
    for (int axis = 0; axis < 3; ++axis) {
      tangents_[axis] = list.lattice.steps[axis] / parts_;
    }
    radius_ =
        ball_around(reference(), [&](const Vec3& xi) { return list.lattice.position(xi / parts_); }).radius;
    for (const VoxelList::Cell& voxel : list.cells) {
      for (int child = 0; child < parts_ * parts_ * parts_; ++child) {
        const Lattice::Index at = index_of(cell_count());
        for (int face = 0; face < 6; ++face) {
          if ((voxel.open_faces >> face & 1) != 0 && at[face / 2] % parts_ == face % 2 * (parts_ - 1)) {
            add_boundary_face({cell_count(), face, 0});
          }
        }
        add_cell(voxel.material);
      }
    }
  }

  MappedPoint map(int cell, const Vec3& xi) const override {
    const auto [i, j, k] = index_of(cell);
    return {list_.lattice.position((Vec3(i, j, k) + xi) / parts_ - Vec3(0.5, 0.5, 0.5)), tangents_};
  }

  Ball bounds(int cell) const override { return {map(cell, {0.5, 0.5, 0.5}).position, radius_}; }

  Numbering number(int degree) const override {
    const Element element(reference(), degree);
    return number_by_keys(comm(), cell_count(), element.node_count(), [&](int cell, int node) {
      const Lattice::Index at = index_of(cell);
      const auto& [i, j, k] = element.node_index(node);
      return NodeKey{at[0] * degree + i, at[1] * degree + j, at[2] * degree + k, 0};
    });
  }

 private:
  /// In the refined grid.
  Lattice::Index index_of(int cell) const {
    Lattice::Index at = list_.cells[cell >> 3 * refinement_].index;
    for (int level = refinement_ - 1; level >= 0; --level) {
      for (int axis = 0; axis < 3; ++axis) {
        at[axis] = 2 * at[axis] + (cell >> (3 * level + axis) & 1);
      }
    }
    return at;
  }

  const VoxelList& list_;
  int refinement_, parts_;
  std::array<Vec3, 3> tangents_;
  double radius_ = 0;
};

}  // namespace

std::unique_ptr<Mesh> make_listed_mesh(MPI_Comm comm, const VoxelList& list, int refinement) {
  return std::make_unique<VoxelMesh>(comm, list, refinement);
}

}  // namespace equipot
