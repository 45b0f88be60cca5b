// A dipole in concentric spheres: the particular solution plus a Legendre series.
#pragma once

#include <memory>
#include <vector>

#include "equipot/exact/shell_series.h"

namespace equipot {

/// Radii and conductivities are inside out; the sensors are relative to the centre.
std::unique_ptr<ShellSeries> sphere_series(const std::vector<double>& radii,
                                           const std::vector<ShellConductivity>& conductivities,
                                           const std::vector<Vec3>& sensors);

}  // namespace equipot
