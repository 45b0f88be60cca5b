// The connected components of a mesh.
#pragma once

#include <vector>

#include "equipot/fem/space.h"

namespace equipot {

/// Collective: a label for each of this rank's cells, which is the same throughout a connected component, on
/// every rank. Dirichlet nodes are wired to `terminals[boundary id]`, which count from 0, and components that
/// share a terminal count as one. The one with terminal 0 has the label 0.
std::vector<int> connected_components(const Space& linear, const std::vector<int>& terminals);

}  // namespace equipot
