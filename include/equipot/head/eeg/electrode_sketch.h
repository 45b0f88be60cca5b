// The sketch (see sketch.h) of a large montage.
#pragma once

#include <vector>

#include "equipot/head/sketch.h"

namespace equipot {

/// Whether the case has a montage large enough, and nothing else that a sketch would have to stand for.
bool is_worth_sketching(const Case& input, bool subtracts_sources);

/// [electrode * sketch_loads + load]: the currents of its loads, with the reference applied.
std::vector<double> sketch_currents(const Electrodes& electrodes);

/// Collective: loads x sources, from this share of the electrodes x sources, which is only read.
Array sketch_of(const Electrodes& electrodes, const Share& share, std::vector<double>& potentials);

}  // namespace equipot
