// Gauss quadrature over the part of a hexahedron between two planes, and over its interface with the next
// such part.
//
// The integral is nested along the three reference axes. Each range is divided wherever a plane enters or
// leaves the box, so every part has a smooth integrand, and all weights are positive (Saye 2015). The
// innermost axis is the one that crosses the planes most steeply.
#pragma once

#include <array>
#include <vector>

#include "equipot/mesh/mesh.h"

namespace equipot {

/// A stretch of the innermost axis. Its weight is that of the two outer axes, in the unit cube.
struct Segment {
  Vec3 start, end;
  double weight = 0;
};

/// A quadrature point of the interface between two cut cells.
struct NitschePoint {
  Vec3 xi;
  MappedPoint mapped;
  double area = 0;
  std::array<double, 2> depths{};  ///< How far this cut cell and the next reach from the plane there.
};

class PlaneCutRule {
 public:
  PlaneCutRule(const Mesh& mesh, int cell, int points_per_axis);

  /// Outermost first.
  const std::array<int, 3>& axes() const { return axes_; }
  /// The cut cell's part of a box of the unit cube. Those with one outermost coordinate are consecutive.
  std::vector<Segment> segments(const Vec3& low, const Vec3& high) const;
  /// The plane between this cut cell and the next, within the box.
  std::vector<NitschePoint> interface_points(const Vec3& low, const Vec3& high) const;

 private:
  template <typename Visit>
  void for_each_line(const Vec3& low, const Vec3& high, const std::vector<double>& planes,
                     const Visit& visit) const;

  const Mesh& mesh_;
  int cell_;
  PlaneCut cut_;
  int points_;
  std::array<int, 3> axes_{};
};

/// The least and the most of normal . x on a hexahedron's edges.
std::array<double, 2> extent_along(const Mesh& mesh, int cell, const Vec3& normal);

}  // namespace equipot
