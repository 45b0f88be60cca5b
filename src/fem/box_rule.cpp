#include "equipot/fem/box_rule.h"

#include "equipot/mesh/plane_cut_rule.h"
#include "equipot/mesh/quadrature.h"

namespace equipot {

CubeBox CubeBox::of_face(int dimension, int face) {
  CubeBox box = whole(dimension);
  box.low[face / 2] = box.high[face / 2] = face % 2;
  box.face = face;
  return box;
}

CubeBox CubeBox::half(int axis, int side) const {
  CubeBox box = *this;
  (side == 0 ? box.high : box.low)[axis] = (low[axis] + high[axis]) / 2;
  return box;
}

BoxRule::BoxRule(const Mesh& mesh, int cell, const CubeBox& box, int points_per_axis) {
  const Rule& rule = gauss_legendre(points_per_axis);
  std::array<std::vector<double>, 3> weights;
  for (int axis = 0; axis < 3; ++axis) {
    const double width = box.high[axis] - box.low[axis];
    for (int k = 0; k < (width > 0 ? points_per_axis : 1); ++k) {
      grid[axis].push_back(box.low[axis] + width * rule.points[k]);
      weights[axis].push_back(width > 0 ? width * rule.weights[k] : 1);
    }
  }
  points.reserve(grid[0].size() * grid[1].size() * grid[2].size());
  for (std::size_t c = 0; c < grid[2].size(); ++c) {
    for (std::size_t b = 0; b < grid[1].size(); ++b) {
      for (std::size_t a = 0; a < grid[0].size(); ++a) {
        const MappedPoint inner = mesh.reference().from_cube({grid[0][a], grid[1][b], grid[2][c]});
        QuadraturePoint point{inner.position,
                              mesh.map(cell, inner.position),
                              weights[0][a] * weights[1][b] * weights[2][c],
                              {}};
        if (box.face < 0) {
          point.weight *= std::abs(inner.determinant() * point.mapped.determinant());
        } else {
          MappedPoint chained;
          const std::array<Vec3, 3>& outer = point.mapped.tangents;
          for (int axis = 0; axis < 3; ++axis) {
            const Vec3& t = inner.tangents[axis];
            chained.tangents[axis] = outer[0] * t[0] + outer[1] * t[1] + outer[2] * t[2];
          }
          const Vec3 area = chained.cofactors()[box.face / 2];
          const bool outward = (box.face % 2 == 1) == (chained.determinant() > 0);
          point.weight *= norm(area);
          point.normal = norm(area) > 0 ? area * ((outward ? 1 : -1) / norm(area)) : Vec3();
        }
        points.push_back(point);
      }
    }
  }
}

std::vector<BoxRule> rules_within(const Mesh& mesh, int cell, const CubeBox& box, int points_per_axis) {
  std::vector<BoxRule> rules;
  if (mesh.plane_cut(cell).is_whole()) {
    rules.emplace_back(mesh, cell, box, points_per_axis);
    return rules;
  }
  for (const Segment& segment : PlaneCutRule(mesh, cell, points_per_axis).segments(box.low, box.high)) {
    for (QuadraturePoint& point :
         rules.emplace_back(mesh, cell, CubeBox{segment.start, segment.end}, points_per_axis).points) {
      point.weight *= segment.weight;
    }
  }
  return rules;
}

}  // namespace equipot
