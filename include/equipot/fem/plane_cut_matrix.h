// The stiffness of a cut cell, and the terms that join it to the next one.
//
// The cut cells have their own nodes, and Nitsche's method joins them (Nitsche 1971; Hansbo and Hansbo 2002).
// With n the planes' normal, [u] this cut cell's value less the next one's, and {q} a weighted mean of the
// two sides, the interface adds
//
//     - int {sigma du/dn} [v]  - int [u] {sigma dv/dn}  + int penalty [u] [v].
//
// Each side weighs as its resistance along the normal (Annavarapu, Hautefeuille and Dolbow 2012). The error
// then depends neither on the contrast nor on how thin a cut cell is.
#pragma once

#include <array>
#include <vector>

#include "equipot/fem/medium.h"
#include "equipot/mesh/plane_cut_rule.h"

namespace equipot {

struct NitscheWeights {
  NitscheWeights(const Mesh& mesh, const Coefficient& sigma, int cell, const NitschePoint& point);

  std::array<Vec3, 2> fluxes;  ///< {sigma du/dn} is the sum over the sides of fluxes . grad u.
  double conductance;          ///< Of the two sides in series, for each unit of area.
};

/// Adds to a symmetric matrix on the cut cell's nodes and, unless it is the last part of its whole cell,
/// those of the next cut cell.
void add_plane_cut_stiffness(const Mesh& mesh, const Element& element, const Coefficient& sigma, int cell,
                             std::vector<double>& matrix);

}  // namespace equipot
