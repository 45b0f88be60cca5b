// Values and derivatives at points, as readings of a solution and, transposed, as loads.
#pragma once

#include <vector>

#include "equipot/fem/batch.h"
#include "equipot/fem/space.h"
#include "equipot/mesh/locator.h"

namespace equipot {

/// This rank's share of the solutions' values, with a row for each of the `count` points that were searched
/// for.
BatchReadings read_values(const Space& space, const std::vector<LocatedPoint>& points, std::size_t count,
                          const NodalBatch& solutions);

/// Likewise the gradients, in the rows 3 * point + axis.
BatchReadings read_gradients(const Space& space, const std::vector<LocatedPoint>& points, std::size_t count,
                             const NodalBatch& solutions);

/// Adds the values of a single real function at this rank's points to values[point index]. Of a wider block,
/// each point gets a whole row.
void read_values(const Space& space, const std::vector<LocatedPoint>& points, const Block<double>& solution,
                 double* values);

/// Likewise the gradient, at 3 * point index + axis.
void read_gradients(const Space& space, const std::vector<LocatedPoint>& points,
                    const Block<double>& solution, double* gradients);

/// Adds the load of a point current and a dipole: current v(x) + moment . grad v(x).
void add_point_load(const Space& space, const LocatedPoint& point, double current, const Vec3& moment,
                    const Load& load);

}  // namespace equipot
