// A length that is small at given points and grows with the distance from them.
#pragma once

#include <vector>

#include "equipot/model/triangles.h"

namespace equipot {

/// At x it is the least of size + growth |x - position| over its targets, which a k-d tree holds. With sizes
/// of 0 and a growth of 1, that is the distance to the nearest of them.
class SizeField {
 public:
  struct Target {
    Vec3 position;
    double size = 0;
    double growth = 1;
  };

  SizeField() : SizeField(std::vector<Target>()) {}
  explicit SizeField(std::vector<Target> targets) : SizeField(this_rank_alone, std::move(targets)) {}
  /// Collective: of the targets of all ranks. Each machine holds the tree once.
  SizeField(MPI_Comm comm, std::vector<Target> own);
  static SizeField distance_to(const std::vector<Vec3>& points);

  /// The field, or `most` if that is less.
  double at(const Vec3& x, double most = Box::far) const { return search(x, most, 0); }
  /// Faster than at(), since it stops at the first target that decides it.
  bool is_below(const Vec3& x, double length) const { return search(x, length, length) < length; }
  /// The targets that are not undercut by others. If all have one growth, these alone give the same field.
  std::vector<Target> deciding_targets() const;

 private:
  struct Node {
    Box box;
    double least_size = Box::far, least_growth = Box::far;
  };
  Node node_of(std::size_t node) const;
  double search(const Vec3& x, double best, double enough) const;

  MachineList<Target> targets_;
  MachineList<Node> nodes_;  // A heap: node k halves its targets between 2 k + 1 and 2 k + 2.
};

}  // namespace equipot
