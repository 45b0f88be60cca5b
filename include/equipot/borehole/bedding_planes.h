// Cuts a borehole's cells along beds that are too steep for its layers to follow.
#pragma once

#include "equipot/borehole/borehole_mesh.h"
#include "equipot/mesh/plane_cut_mesh.h"

namespace equipot {

int cut_level(const BoreholeGrid& grid, const GridPlace& place);

/// Plane k is the top of bed k + 1. The grid must outlive the result.
CuttingPlanes bedding_planes(const Borehole& borehole, const BoreholeGrid& grid);

}  // namespace equipot
