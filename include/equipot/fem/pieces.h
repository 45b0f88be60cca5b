// Which parts of a mesh hang together.
#pragma once

#include <vector>

#include "equipot/fem/space.h"

namespace equipot {

/// Collective: for each of this rank's cells, a number that all cells of its piece have, on every rank. Fixed
/// nodes are wired to `terminals[boundary id]`, which count from 0. A piece that reaches terminal 0 has that
/// number.
std::vector<int> find_pieces(const Space& linear, const std::vector<int>& terminals);

}  // namespace equipot
