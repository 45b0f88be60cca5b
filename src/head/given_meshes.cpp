// Heads whose cells are given, as tetrahedra or as voxels. Refinement leaves their interfaces as they are.
#include <algorithm>

#include "equipot/head/grading.h"
#include "equipot/head/real_meshes.h"
#include "equipot/mesh/graded_lattice.h"
#include "equipot/mesh/rebalancing.h"

namespace equipot {
namespace {

/// The scale of the first step. The degree rises as well, so the cells can be larger than fitted ones.
constexpr double first_given_scale = 3;

/// Bisection makes this many times the cells that are asked for, to keep the mesh conforming.
constexpr double conforming_cells = 1.1;

int uniform_halvings(const MeshChoice& choice) {
  return std::max(0, choice.refinement + 1 - first_uniform_step);
}

EdgeTest local_refinement(const Grading& grading, const MeshChoice& choice) {
  const double scale =
      first_given_scale * std::pow(step_shrinkage, choice.refinement - uniform_halvings(choice));
  return grading.edge_test(scale, choice.focus);
}

class GivenTetrahedra final : public RealMeshes {
 public:
  GivenTetrahedra(const Case& input, MPI_Comm comm, double radius, TetrahedronPart part)
      : comm_(comm),
        is_uniform_(!input.accuracy.grades_given_cells()),
        grading_(input, comm, radius, nullptr),
        part_(std::move(part)) {}

  std::unique_ptr<Mesh> make(const MeshChoice& choice) const override {
    return is_uniform_
               ? make_listed_mesh(comm_, part_, choice.refinement)
               : make_listed_mesh(comm_, rebalanced(comm_, bisected(choice)), uniform_halvings(choice));
  }

  double cell_count(const MeshChoice& choice) const override {
    const std::size_t own = is_uniform_ ? part_.cells.size() : bisected(choice).cells.size();
    return sum_over(comm_, static_cast<double>(own)) *
           std::pow(8.0, is_uniform_ ? choice.refinement : uniform_halvings(choice));
  }

 private:
  TetrahedronPart bisected(const MeshChoice& choice) const {
    TetrahedronPart part = part_;
    bisect_edges(comm_, part, local_refinement(grading_, choice));
    part.sort_cells();
    return part;
  }

  MPI_Comm comm_;
  bool is_uniform_;  // Refinement halves all cells.
  Grading grading_;
  TetrahedronPart part_;
};

/// Every voxel is a cube.
class VoxelCubes final : public RealMeshes {
 public:
  VoxelCubes(MPI_Comm comm, const Voxels& volume) : comm_(comm), list_{volume.lattice, {}} {
    const Run slab = volume.lattice.slab(comm);
    std::vector<Lattice::Index> filled;
    for (std::size_t offset = slab.first; offset < slab.end; ++offset) {
      if (volume.materials[offset] != no_material) {
        filled.push_back(volume.lattice.index(offset));
      }
    }
    count_ = sum_over(comm, static_cast<double>(filled.size()));
    const CurveDeal deal(comm, comm, filled.size(),
                         [&](std::size_t k) { return Vec3(filled[k][0], filled[k][1], filled[k][2]); });
    list_.cells = deal([&](std::size_t k) {
      VoxelList::Cell cell{filled[k], static_cast<std::int16_t>(volume.at(filled[k])), 0};
      for (int face = 0; face < 6; ++face) {
        cell.open_faces |= volume.at(Lattice::across(filled[k], face)) == no_material ? 1 << face : 0;
      }
      return cell;
    });
  }

  std::unique_ptr<Mesh> make(const MeshChoice& choice) const override {
    return make_listed_mesh(comm_, list_, choice.refinement);
  }
  double cell_count(const MeshChoice& choice) const override {
    return count_ * std::pow(8.0, choice.refinement);
  }
  CellShape shape() const override { return CellShape::cube; }

 private:
  MPI_Comm comm_;
  VoxelList list_;
  double count_ = 0;
};

/// The lattice is built in the coordinates in which voxels are unit cubes with whole corners, and mapped at
/// the end.
class VoxelTetrahedra final : public RealMeshes {
 public:
  VoxelTetrahedra(const Case& input, MPI_Comm comm, double radius, const Voxels& volume,
                  std::vector<bool> is_uniform)
      : comm_(comm),
        grading_(input, comm, radius, nullptr),
        volume_(volume),
        is_uniform_(std::move(is_uniform)) {
    const auto& [a, b, c] = volume.lattice.steps;
    // Where no interface is near, the cubes are at most a fifth as large as the grading allows at scale 1.
    while (5 * side_ * std::max({norm(a), norm(b), norm(c)}) < grading_.longest()) {
      side_ *= 2;
    }
  }

  std::unique_ptr<Mesh> make(const MeshChoice& choice) const override {
    TetrahedronPart part = graded_lattice(comm_, plan(choice));
    for (Tetrahedra::Cell& cell : part.cells) {
      const auto [a, b, c, d] = part.corners(cell);
      cell.material = material_at((a + b + c + d) * 0.25);
    }
    part.drop_background(comm_);
    for (TetrahedronPart::Vertex& vertex : part.vertices) {
      vertex.position = mapped(vertex.position);
    }
    return make_listed_mesh(comm_, rebalanced(comm_, std::move(part)), uniform_halvings(choice));
  }

  double cell_count(const MeshChoice& choice) const override {
    return lattice_cell_count(comm_, plan(choice)) * std::pow(8.0, uniform_halvings(choice));
  }

 private:
  Vec3 mapped(const Vec3& x) const { return volume_.lattice.position(x - Vec3(0.5, 0.5, 0.5)); }

  static int whole_part(double x) { return static_cast<int>(std::floor(x)); }
  int material_at(const Vec3& x) const {
    return volume_.at({whole_part(x[0]), whole_part(x[1]), whole_part(x[2])});
  }

  /// Whether the cells that have this as their longest edge may hold several conductivities. They lie in the
  /// cube about its middle that just holds it.
  bool is_mixed(const Vec3& a, const Vec3& b) const {
    const double reach = std::max({std::abs(a[0] - b[0]), std::abs(a[1] - b[1]), std::abs(a[2] - b[2])}) / 2;
    if (reach < 1) {
      return false;
    }
    const Vec3 low = (a + b) * 0.5 - Vec3(reach, reach, reach);
    const int material = material_at(low);
    const auto count = static_cast<int>(2 * reach);
    const Lattice cube{{count, count, count}, {}, {}};
    for (std::size_t k = 0; k < cube.count(); ++k) {
      const auto [x, y, z] = cube.index(k);
      if (material_at(low + Vec3(x, y, z)) != material) {
        return true;
      }
    }
    return material != no_material && !is_uniform_[material];
  }

  LatticePlan plan(const MeshChoice& choice) const {
    Lattice grid{{}, Vec3(0.5, 0.5, 0.5) * side_, {Vec3(side_, 0, 0), Vec3(0, side_, 0), Vec3(0, 0, side_)}};
    for (int axis = 0; axis < 3; ++axis) {
      grid.size[axis] = volume_.lattice.size[axis] / side_ + 3;  // There is air on every side.
      grid.origin[axis] -= side_;
    }
    const auto is_too_long = [this, is_wanted = local_refinement(grading_, choice)](const Vec3& a,
                                                                                    const Vec3& b) {
      return is_mixed(a, b) || is_wanted(mapped(a), mapped(b));
    };
    return {grid, is_too_long, [this](const std::array<Vec3, 4>& x) {
              return material_at((x[0] + x[1] + x[2] + x[3]) * 0.25) != no_material ? conforming_cells : 0;
            }};
  }

  MPI_Comm comm_;
  Grading grading_;
  const Voxels& volume_;
  std::vector<bool> is_uniform_;
  int side_ = 1;  // Of the lattice's largest cubes, in voxels.
};

}  // namespace

std::unique_ptr<RealMeshes> given_tetrahedra(const Case& input, MPI_Comm comm, double radius,
                                             TetrahedronPart part) {
  return std::make_unique<GivenTetrahedra>(input, comm, radius, std::move(part));
}

std::unique_ptr<RealMeshes> given_voxels(const Case& input, MPI_Comm comm, double radius,
                                         const Voxels& volume, std::vector<bool> is_uniform) {
  if (!input.accuracy.grades_given_cells()) {
    return std::make_unique<VoxelCubes>(comm, volume);
  }
  return std::make_unique<VoxelTetrahedra>(input, comm, radius, volume, std::move(is_uniform));
}

}  // namespace equipot
