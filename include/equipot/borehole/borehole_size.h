// Forecasts the size of a borehole's mesh from its grid.
#pragma once

#include "equipot/borehole/borehole_grid.h"

namespace equipot {

struct BoreholeSize {
  double cells = 0;  ///< With each cut cell as one.
  double unknowns = 0;
  double section_nodes = 0;  ///< On the widest cut across the hole.
};

BoreholeSize forecast_size(const Borehole& borehole, const BoreholeGrid& grid, int degree, int refinement);

}  // namespace equipot
