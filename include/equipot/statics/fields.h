// The fields of a static solution, and its densities on Dirichlet surfaces.
#pragma once

#include "equipot/model/results.h"
#include "equipot/statics/system.h"
#include "equipot/study/tasks.h"

namespace equipot {

/// Collective. The cells that reach to infinity are left out.
FieldSamples sample_statics(const MeshedStatics& meshed, const StaticsMedium& medium,
                            const StaticsSolution& solution);

/// Collective over all groups. Adds the group /surface and its table.
void publish_surface_density(const Case& input, const Tasks& tasks, const MeshedStatics& meshed,
                             const StaticsMedium& medium, const StaticsSolution& solution, Results& results);

}  // namespace equipot
