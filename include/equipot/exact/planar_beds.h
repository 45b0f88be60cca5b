// A point current in planar, anisotropic beds without a hole, by a Hankel integral (Stefanesco, Schlumberger
// and Schlumberger 1930).
#pragma once

#include <vector>

#include "equipot/exact/quadrature.h"
#include "equipot/model/borehole.h"

namespace equipot {

/// Volts per ampere between two points of the tool's axis, at each depth of the log. `upper` and `lower` are
/// their distances below the measuring depth.
std::vector<double> planar_bed_potentials(const Borehole& borehole, double upper, double lower,
                                          Fineness fineness);

}  // namespace equipot
