// The coupling between fixed nodes and the rest.
#pragma once

#include "equipot/fem/medium.h"
#include "equipot/fem/space.h"

namespace equipot {

/// load -= A values, over the cells that depend on fixed nodes; both blocks have all local nodes. With values
/// on the fixed nodes alone (distributed), this makes the load that they cause. With a solution and its load,
/// it leaves on the fixed nodes, once condensed, the currents that leave through them.
void subtract_reactions(const Space& space, const Coefficient& sigma, const Block<double>& values,
                        Block<double>& load);

}  // namespace equipot
