// Lagrange elements on the unit cube or simplex, in two or three dimensions.
#pragma once

#include <array>
#include <vector>

#include "equipot/base/vector.h"

namespace equipot {

enum class CellShape { cube, simplex };

/// Of the unit cube, in lexicographic order.
inline Vec3 cube_corner(unsigned index) {
  return Vec3(index & 1U, (index >> 1U) & 1U, index >> 2U);
}

/// A point under a map, and the map's derivative along each reference axis.
struct MappedPoint {
  Vec3 position;
  std::array<Vec3, 3> tangents;

  double determinant() const { return dot(tangents[0], cross(tangents[1], tangents[2])); }
  /// The gradients of the reference coordinates times the determinant.
  std::array<Vec3, 3> cofactors() const {
    return {cross(tangents[1], tangents[2]), cross(tangents[2], tangents[0]),
            cross(tangents[0], tangents[1])};
  }
  /// The gradients of the reference coordinates. In two dimensions they exist on an axis of rotation too.
  std::array<Vec3, 3> inverse(int dimension) const;
};

/// The map of a two-dimensional cell has a third tangent out of its plane, as long as the body is thick
/// there (2 pi r about an axis). So the same formulas serve both dimensions.
struct ReferenceCell {
  CellShape shape = CellShape::cube;
  int dimension = 3;

  Vec3 center() const;
  /// A point of the cell near xi; xi itself if that is inside.
  Vec3 clamp(Vec3 xi) const;
  /// The unit cube mapped onto the cell; a simplex is a collapsed cube. Faces are numbered as the cube's,
  /// 2 * axis + side, so a tetrahedron has 0, 1 (the slanted one), 2 and 4.
  MappedPoint from_cube(const Vec3& u) const;
};

/// Nodes are in lexicographic order, first axis fastest: Gauss-Lobatto points on a cube, equidistant on a
/// simplex.
class Element {
 public:
  static constexpr int most_points_per_axis = 9;

  Element(ReferenceCell cell, int degree);

  const ReferenceCell& cell() const { return cell_; }
  int degree() const { return degree_; }
  int node_count() const { return static_cast<int>(indices_.size()); }
  const std::array<int, 3>& node_index(int node) const { return indices_[node]; }
  Vec3 node_position(int node) const;
  bool is_on_face(int node, int face) const;

  /// Every shape function at xi, and its reference gradient unless `gradients` is null.
  void evaluate(const Vec3& xi, double* values, Vec3* gradients) const;
  /// The degree + 1 polynomials of a cube's axis.
  void evaluate_axis(double x, double* values, double* derivatives) const;

  /// On a grid of the unit cube, first axis fastest, adds to each node's entry of `result` the sum over the
  /// points of terms[0] phi + terms[1 + d] dphi/dxi_d.
  void integrate(const std::array<std::vector<double>, 3>& grid,
                 const std::vector<std::array<double, 4>>& terms, double* result) const;
  /// On such a grid of a cube, the reference gradients of the function with these values at the nodes.
  std::vector<Vec3> gradients_on(const std::array<std::vector<double>, 3>& grid, const double* nodal) const;

 private:
  void evaluate_simplex(const Vec3& xi, double* values, Vec3* gradients) const;
  void integrate_simplex(const std::array<std::vector<double>, 3>& grid,
                         const std::vector<std::array<double, 4>>& terms, double* result) const;

  ReferenceCell cell_;
  int degree_;
  std::vector<std::array<int, 3>> indices_;
  std::vector<double> axis_points_, axis_scales_;
};

}  // namespace equipot
