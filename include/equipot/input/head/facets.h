// The triangles or the faces of voxels that part the materials of a real head, for any rank to search.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "equipot/model/real_head.h"

namespace equipot::input {

/// The materials behind a facet and in front of it. Only the second may be no_material.
using Sides = std::array<int, 2>;

/// Triangles that part two materials, or a material and the air.
struct Interfaces {
  Surface surface;
  std::vector<Sides> materials;
  std::vector<int> functions{};     ///< If the head has level sets: that of each triangle.
  MPI_Comm comm = this_rank_alone;  ///< The ranks among which they are divided.
};

/// Collective: the triangles towards the air that hang together with the outermost one, on every rank. The
/// others are walls of cavities.
Surface outer_surface(const Interfaces& interfaces);

class Facets {
 public:
  struct Point {
    Vec3 position;
    Vec3 normal;  ///< Towards the front, of any length.
    Sides sides{};
    int function = 0;  ///< Of the level set that the facet samples, if there is one.
  };
  using Filter = std::function<bool(const Sides&)>;

  virtual ~Facets() = default;
  /// The nearest point within `reach`, of the facets that `accept` takes if it is given.
  virtual std::optional<Point> nearest(const Vec3& x, double reach, const Filter& accept) const = 0;
  /// The nearest point of each such face of a voxel. Smoothing moves these so unevenly that the nearest face
  /// need not belong to the nearest interface. Triangles give none.
  virtual std::vector<Point> rivals(const Vec3& /*x*/, double /*reach*/, const Filter& /*accept*/) const {
    return {};
  }
  virtual int material_at(const Vec3& x) const = 0;
};

/// Both are collective. The head, whose body is voxels, must outlive its facets.
std::unique_ptr<Facets> triangle_facets(Interfaces interfaces);
std::unique_ptr<Facets> voxel_facets(MPI_Comm comm, const RealHead& head);

}  // namespace equipot::input
