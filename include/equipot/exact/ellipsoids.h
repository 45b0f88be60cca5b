// A dipole in confocal ellipsoids: the particular solution plus a series of ellipsoidal harmonics (Giapalaki
// and Kariotou 2006).
#pragma once

#include <memory>
#include <vector>

#include "equipot/exact/shell_series.h"

namespace equipot {

/// The sensors are relative to the centre. Each one's series ends once it is well within the tolerance.
/// Throws InputError unless the shells are isotropic, concentric and confocal.
std::unique_ptr<ShellSeries> ellipsoid_series(const Shells& shells,
                                              const std::vector<ShellConductivity>& conductivities,
                                              const std::vector<Vec3>& sensors, double tolerance);

}  // namespace equipot
