// The faces between voxels of different materials are not listed, but found in the labels by an octree of
// flags.
#include <algorithm>

#include "equipot/base/together.h"
#include "equipot/input/head/facets.h"
#include "equipot/model/label_level_sets.h"

namespace equipot::input {
namespace {

using Index = Lattice::Index;

Index child_of(const Index& at, int child) {
  return {2 * at[0] + child % 2, 2 * at[1] + child / 2 % 2, 2 * at[2] + child / 4};
}

/// A voxel has the three faces on its lower sides, so the octree covers one more voxel along each axis.
class VoxelFacets final : public Facets {
 public:
  VoxelFacets(MPI_Comm comm, const RealHead& head)
      : volume_(std::get<Voxels>(head.body)), smooth_(head.smooth_labels.get()) {
    for (const Vec3& step : volume_.lattice.steps) {
      half_box_ = half_box_ + Vec3(std::abs(step[0]), std::abs(step[1]), std::abs(step[2])) * 0.5;
    }
    Index size = volume_.lattice.size;
    for (size = {size[0] + 1, size[1] + 1, size[2] + 1}; size != Index{1, 1, 1};) {
      size = {(size[0] + 1) / 2, (size[1] + 1) / 2, (size[2] + 1) / 2};
      const Lattice blocks{size, {}, {}};
      const Run own = blocks.slab(comm);
      std::vector<std::uint8_t> children(own.size(), 0);
      for (std::size_t block = own.first; block < own.end; ++block) {
        const Index at = blocks.index(block);
        for (int child = 0; child < 8; ++child) {
          children[block - own.first] |= has_faces(levels_.size(), child_of(at, child)) ? 1 << child : 0;
        }
      }
      levels_.push_back({blocks, {comm, std::move(children)}});
    }
  }

  std::optional<Point> nearest(const Vec3& x, double reach, const Filter& accept) const override {
    Search search{x, accept, reach, true, {}};
    descend(levels_.size(), {}, search);
    return search.found.empty() ? std::nullopt : std::optional(search.found.back());
  }

  std::vector<Point> rivals(const Vec3& x, double reach, const Filter& accept) const override {
    Search search{x, accept, reach, false, {}};
    descend(levels_.size(), {}, search);
    return search.found;
  }

  int material_at(const Vec3& x) const override { return volume_.at(volume_.lattice.voxel_of(x)); }

 private:
  struct Level {
    Lattice blocks;
    MachineList<std::uint8_t> children;  // Bit k: the block's child k has faces.
  };
  struct Search {
    Vec3 x;
    const Filter& accept;
    double distance;
    bool narrows;  // Each point that is found lowers the distance.
    std::vector<Point> found;
  };

  /// A block of this height has 2^height voxels along each axis.
  bool has_faces(std::size_t height, const Index& at) const {
    if (height > 0) {
      const auto& [blocks, children] = levels_[height - 1];
      return blocks.holds(at) && children[blocks.offset(at)] != 0;
    }
    const auto differs = [&](int axis) {
      return volume_.at(Lattice::across(at, 2 * axis)) != volume_.at(at);
    };
    return differs(0) || differs(1) || differs(2);
  }

  double least_distance(std::size_t height, const Index& at, const Vec3& x) const {
    const auto side = static_cast<double>(std::size_t{1} << height);
    const Vec3 center =
        volume_.lattice.position(Vec3(at[0] + 0.5, at[1] + 0.5, at[2] + 0.5) * side - Vec3(0.5, 0.5, 0.5));
    return Box{center - half_box_ * side, center + half_box_ * side}.distance_to(x);
  }

  void descend(std::size_t height, const Index& at, Search& search) const {
    if (height == 0) {
      for (int axis = 0; axis < 3; ++axis) {
        try_face(at, axis, search);
      }
      return;
    }
    const auto& [blocks, children] = levels_[height - 1];
    std::array<std::pair<double, int>, 8> order;
    for (int child = 0; child < 8; ++child) {
      const bool is_filled = (children[blocks.offset(at)] >> child & 1) != 0;
      order[child] = {is_filled ? least_distance(height - 1, child_of(at, child), search.x) : Box::far,
                      child};
    }
    std::sort(order.begin(), order.end());
    for (const auto& [distance, child] : order) {
      if (distance < search.distance) {
        descend(height - 1, child_of(at, child), search);
      }
    }
  }

  void try_face(const Index& at, int axis, Search& search) const {
    const int own = volume_.at(at);
    const int below = volume_.at(Lattice::across(at, 2 * axis));
    const Sides sides{std::max(own, below), std::min(own, below)};
    if (own == below || (search.accept && !search.accept(sides))) {
      return;
    }
    const Lattice& lattice = volume_.lattice;
    const Vec3 corner = lattice.position({at[0] - 0.5, at[1] - 0.5, at[2] - 0.5});
    const Vec3& u = lattice.steps[(axis + 1) % 3];
    const Vec3& v = lattice.steps[(axis + 2) % 3];
    const Vec3 one = nearest_on_triangle(search.x, {corner, corner + u, corner + u + v});
    const Vec3 other = nearest_on_triangle(search.x, {corner, corner + v, corner + u + v});
    const Vec3& point = norm(one - search.x) < norm(other - search.x) ? one : other;
    if (const double distance = norm(point - search.x); distance < search.distance) {
      search.distance = search.narrows ? distance : search.distance;
      search.found.push_back({point,
                              cross(u, v) * ((own < below) == (lattice.voxel_volume() > 0) ? 1.0 : -1.0),
                              sides, smooth_ != nullptr ? smooth_->function_between(own, below) : 0});
    }
  }

  const Voxels& volume_;
  const LabelLevelSets* smooth_;
  Vec3 half_box_;              // Half the sides of the box around a voxel.
  std::vector<Level> levels_;  // From the height 1 up.
};

}  // namespace

std::unique_ptr<Facets> voxel_facets(MPI_Comm comm, const RealHead& head) {
  meet(comm);
  return std::make_unique<VoxelFacets>(comm, head);
}

}  // namespace equipot::input
