// The stiffness of a slice, and the terms that join it to the next one.
//
// The slices have their own nodes, and Nitsche's method joins them. With n the planes' normal, [u] this
// slice's value less the next one's, and {q} a weighted mean of the two sides, the joint adds
//
//     - int {sigma du/dn} [v]  - int [u] {sigma dv/dn}  + int penalty [u] [v].
//
// Each side weighs as its resistance along the normal. The error then depends neither on the contrast nor on
// how thin a slice is.
#pragma once

#include <array>
#include <vector>

#include "equipot/fem/medium.h"
#include "equipot/mesh/slice_rule.h"

namespace equipot {

struct JointWeights {
  JointWeights(const Mesh& mesh, const Coefficient& sigma, int cell, const JointPoint& point);

  std::array<Vec3, 2> fluxes;  ///< {sigma du/dn} is the sum over the sides of fluxes . grad u.
  double conductance;          ///< Of the two sides in series, for each unit of area.
};

/// Adds to a symmetric matrix on the slice's nodes and, unless it is its cell's last, those of the next
/// slice.
void add_slice_stiffness(const Mesh& mesh, const Element& element, const Coefficient& sigma, int cell,
                         std::vector<double>& matrix);

}  // namespace equipot
