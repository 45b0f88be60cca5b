// What a point array reads where no field has to be solved for.
#pragma once

#include "equipot/model/borehole.h"

namespace equipot {

/// U(M) - U(N) per ampere in a uniform 1 ohm m medium, in ohms. The tool constant is its inverse.
double uniform_reading(const PointArray& array);

}  // namespace equipot
