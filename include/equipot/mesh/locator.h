// Finds the cells that hold given points: candidates from an R-tree (Guttman 1984), then Newton's method on
// their maps.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "equipot/mesh/mesh.h"

namespace equipot {

struct LocatedPoint {
  int index = 0;  ///< In the list that was searched for.
  int cell = 0;
  Vec3 xi;
};

/// The indices of points that are `each` to an item, divided by that: the items that they touch, rising.
std::vector<int> touched_items(const std::vector<LocatedPoint>& points, int each = 1);
/// Counts the points' items by their place among the `touched` ones.
void renumber(std::vector<LocatedPoint>& points, const std::vector<int>& touched, int each = 1);

/// A list that is too long to be copied to every rank.
struct Balls {
  std::size_t count = 0;
  std::function<Ball(std::size_t index)> at;
};

class Locator {
 public:
  explicit Locator(const Mesh& mesh);
  /// For points in these balls alone, which is far quicker to build if they cover little of a large mesh. The
  /// points must lie in the body that the mesh approximates, and are moved into the mesh from any distance.
  Locator(const Mesh& mesh, const Balls& places);
  ~Locator();
  Locator(const Locator&) = delete;
  Locator& operator=(const Locator&) = delete;

  /// Collective, with the same points on every rank. Each goes to exactly one rank, which returns it; the
  /// list is sorted by cell. A point just outside the mesh is moved in; one far outside is a RunError.
  std::vector<LocatedPoint> locate(const std::vector<Vec3>& points) const;

  /// This rank's cells whose bounds come within `factor` times their radius of the point.
  std::vector<int> cells_near(const Vec3& point, double factor) const;
  /// Whether the point is in the cell or on its surface.
  bool touches(int cell, const Vec3& point) const;

 private:
  struct Tree;

  void index_cells(const std::function<bool(const Ball& bounds)>& is_wanted);
  LocatedPoint move_into_mesh(const Vec3& point, int index) const;
  const Mesh& mesh_;
  std::unique_ptr<Tree> tree_;
  bool moves_any_point_ = false;
};

}  // namespace equipot
