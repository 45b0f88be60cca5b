// The coupling between the Dirichlet nodes and the rest.
#pragma once

#include <functional>

#include "equipot/fem/batch.h"
#include "equipot/fem/medium.h"
#include "equipot/fem/space.h"

namespace equipot {

/// loads -= A values, over the cells that depend on Dirichlet nodes. It has two uses. If the values are the
/// lifting of Dirichlet data, which is zero at all unknowns, this moves those data to the right-hand side. If
/// they are the solutions for these loads, what is left on the Dirichlet nodes, once condensed, is the
/// current that leaves through each.
void subtract_reactions(const Space& space, const Medium& medium, const NodalBatch& values,
                        NodalBatch& loads);

}  // namespace equipot
