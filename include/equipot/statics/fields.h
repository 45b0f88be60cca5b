// The fields of a static solution, and its densities on Dirichlet surfaces.
#pragma once

#include "equipot/model/results.h"
#include "equipot/statics/system.h"

namespace equipot {

/// Collective. The cells that reach to infinity are left out.
FieldSamples sample_statics(const MeshedStatics& meshed, const StaticsMedium& medium,
                            const StaticsSolution& solution);

/// Collective. Adds the group /surface and its table, which every rank holds whole.
void publish_surface_density(const Case& input, const MeshedStatics& meshed, const StaticsMedium& medium,
                             const StaticsSolution& solution, Results& results);

}  // namespace equipot
