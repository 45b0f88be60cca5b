// Triangulated surfaces, and searches among their triangles. Lengths are metres.
#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <limits>
#include <optional>
#include <vector>

#include "equipot/base/machine_list.h"
#include "equipot/base/vector.h"

namespace equipot {

/// A box along the axes; empty at first.
struct Box {
  static constexpr double far = std::numeric_limits<double>::max();
  Vec3 low{far, far, far}, high{-far, -far, -far};

  static Box around(const std::vector<Vec3>& points, double margin = 0);
  void include(const Vec3& point);
  Vec3 center() const { return (low + high) * 0.5; }
  double longest_side() const;
  double distance_to(const Vec3& x) const {
    const auto gap = [&](int axis) {
      return std::max(std::max(low[axis] - x[axis], x[axis] - high[axis]), 0.0);
    };
    return norm(Vec3(gap(0), gap(1), gap(2)));
  }
  bool holds(const Vec3& x) const { return distance_to(x) == 0; }
};

/// Collective: the box around those of all ranks.
Box box_of_ranks(MPI_Comm comm, const Box& own);

struct Surface {
  std::vector<Vec3> vertices;
  std::vector<std::array<int, 3>> triangles;  ///< Anticlockwise, seen from the front.

  std::array<Vec3, 3> corners(int triangle) const;
  /// Towards the front, and as long as twice the area.
  Vec3 normal(int triangle) const;
  /// What it encloses; negative if it faces inwards.
  double volume() const;
  /// Of length 1, or 0 for a vertex of no triangle.
  std::vector<Vec3> vertex_normals() const;
};

Vec3 nearest_on_triangle(const Vec3& x, const std::array<Vec3, 3>& corners);

/// The multiple of `direction` that leads from `origin` into the triangle, if the line meets it.
std::optional<double> line_crossing(const Vec3& origin, const Vec3& direction,
                                    const std::array<Vec3, 3>& corners);

struct SurfacePoint {
  int triangle = -1;  ///< None was found, if negative.
  Vec3 position;
  double distance = Box::far;
};

/// A hierarchy of bounding boxes.
class TriangleTree {
 public:
  TriangleTree() = default;
  explicit TriangleTree(Surface surface);

  const Surface& surface() const { return surface_; }
  /// The nearest point within `reach`, of the triangles that `accept` takes.
  SurfacePoint nearest(const Vec3& x, double reach = Box::far,
                       const std::function<bool(int triangle)>& accept = {}) const;
  /// Where the ray along a unit vector first meets the surface, within `reach`.
  SurfacePoint first_hit(const Vec3& origin, const Vec3& direction, double reach = Box::far) const;
  /// A triangle that can be seen from x, or -1, and whether it shows its back. So x is inside a closed
  /// surface that faces outwards if the second is true.
  std::pair<int, bool> seen_from(const Vec3& x) const;
  /// The triangles that may reach into the box.
  std::vector<int> near(const Box& box) const;

 private:
  friend class TriangleForest;
  struct Node {
    Box box;
    int first = 0, count = 0;  // Of order_.
    int second_child = 0;      // None for a leaf. The first child is the next node.
  };

  struct View;  // The searches, on lists that lie anywhere.

  void add_node(int first, int count, const std::vector<Vec3>& centers);
  View view() const;

  Surface surface_;
  std::vector<int> order_;
  std::vector<Node> nodes_;
};

/// The trees that the ranks have built of their own triangles, for all ranks to search. Each machine holds
/// them once. The triangles are counted through the ranks.
class TriangleForest {
 public:
  /// Collective.
  TriangleForest(MPI_Comm comm, Surface own);

  /// As those of Surface and TriangleTree.
  Vec3 normal(int triangle) const;
  SurfacePoint nearest(const Vec3& x, double reach, const std::function<bool(int triangle)>& accept) const;
  std::pair<int, bool> seen_from(const Vec3& x) const;

 private:
  TriangleTree::View view(int tree) const;

  int trees_;
  MachineList<Vec3> vertices_;
  MachineList<std::array<int, 3>> triangles_;
  MachineList<int> order_;
  MachineList<TriangleTree::Node> nodes_;
};

}  // namespace equipot
