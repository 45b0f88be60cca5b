// The power that a solution dissipates.
#pragma once

#include <functional>

#include "equipot/fem/box_rule.h"
#include "equipot/fem/medium.h"
#include "equipot/fem/space.h"

namespace equipot {

/// Calls visit(cell, point, gradients) at the Gauss points of this rank's cubes; the gradients of the block's
/// n real functions are at [axis * n + function]. This rule is not the one that the stiffness is built with,
/// so what it integrates is a check on the solution.
void for_each_gradient(
    const Space& space, const Block<double>& solution,
    const std::function<void(int cell, const QuadraturePoint& point, const double* gradients)>& visit);

/// Collective: the integral of grad u . sigma grad u for a single real function.
double dissipated_power(const Space& space, const Coefficient& sigma, const Block<double>& solution);

}  // namespace equipot
