// The coefficient, transformed to the reference cell.
#pragma once

#include <vector>

#include "equipot/fem/medium.h"
#include "equipot/fem/space.h"

namespace equipot {

/// |J| J^-1 sigma J^-T times the weight. It is zero where the map degenerates, as on an axis of rotation.
Tensor reference_metric(const MappedPoint& point, const Tensor& sigma, double weight);

/// The metric at the nodes of a cube's element, which are also its quadrature points (the spectral element
/// method; Patera 1984). That rule is exact to degree 2p - 1, so potentials and readings converge as with
/// exact integrals.
void nodal_metric(const Space& space, const Coefficient& sigma, int cell, std::vector<Tensor>& metric);

struct ReferencePoint {
  Vec3 xi;
  double weight = 0;
};

/// The quadrature rule of the stiffness on the reference cell. On a cube its points are the nodes, in their
/// order.
std::vector<ReferencePoint> stiffness_rule(const Element& element);

/// [i * points + j]: the derivative of polynomial j of an axis at its node i.
std::vector<double> derivative_matrix(const Element& element);

}  // namespace equipot
