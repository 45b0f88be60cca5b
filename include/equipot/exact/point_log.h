// Logs of point arrays, where the formation has an analytic solution.
#pragma once

#include "equipot/model/borehole.h"
#include "equipot/model/results.h"

namespace equipot {

/// One curve for each array. Throws InputError unless the model is coaxial cylinders or planar beds.
Results exact_point_log(const Borehole& borehole, double tolerance);

}  // namespace equipot
