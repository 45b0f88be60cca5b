// Values and derivatives at points, as readings of a solution and, transposed, as loads.
#pragma once

#include <vector>

#include "equipot/fem/space.h"
#include "equipot/mesh/locator.h"

namespace equipot {

/// Adds the solution at this rank's points to values[point index * lanes + lane].
void read_values(const Space& space, const std::vector<LocatedPoint>& points, const Block<double>& solution,
                 double* values);

/// Likewise the gradient, to gradients[(point index * 3 + axis) * lanes + lane].
void read_gradients(const Space& space, const std::vector<LocatedPoint>& points,
                    const Block<double>& solution, double* gradients);

/// Adds a point current and a dipole to one lane of a load.
void add_point_load(const Space& space, const LocatedPoint& point, double current, const Vec3& moment,
                    int lane, Block<double>& load);

}  // namespace equipot
