// A stand-in for a large montage while the accuracy is being settled: a few right-hand sides in place of one
// for each electrode. It is a CountSketch (Charikar, Chen and Farach-Colton 2002) whose buckets are chosen by
// distance.
#pragma once

#include <vector>

#include "equipot/base/array.h"
#include "equipot/model/case.h"

namespace equipot {

/// The number of right-hand sides in a sketch. They make one batch, which checkpoints store as one task.
constexpr std::size_t sketch_loads = 16;

/// Whether the case has a montage large enough, and nothing else that a sketch would have to stand for.
bool is_worth_sketching(const Case& input, bool solves_sources);

/// [electrode * sketch_loads + load]: the currents of those loads, with the reference applied. Each
/// electrode is in one load, with a random sign, among others that are far from it. A source's potential and
/// its error are both largest at the few electrodes nearest to it, so their 2-norms over the loads are close
/// to those over the electrodes.
std::vector<double> sketch_currents(const Electrodes& electrodes);

/// Loads x sources, from electrodes x sources, which is only read.
Array sketch_of(const Electrodes& electrodes, std::vector<double>& potentials);

}  // namespace equipot
