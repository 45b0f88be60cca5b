// A stand-in for many sensors while the accuracy is being settled: a few right-hand sides in place of one for
// each sensor. It is a CountSketch (Charikar, Chen and Farach-Colton 2002) whose buckets are chosen by
// distance.
#pragma once

#include <vector>

#include "equipot/base/array.h"
#include "equipot/model/case.h"

namespace equipot {

/// The number of right-hand sides in a sketch. They make one batch, which checkpoints store as one task.
constexpr std::size_t sketch_loads = 16;

/// [sensor * sketch_loads + load]: 1, -1 or 0. Each sensor is in one load, with a random sign, among others
/// that are far from it. A source's reading and its error are both largest at the few sensors nearest to it,
/// so their 2-norms over the loads are close to those over the sensors.
std::vector<double> sketch_signs(const std::vector<Sensor>& sensors);

/// Loads x sources, from weights laid out like those signs and from sensors x sources, which is only read.
Array combine_rows(std::vector<double> weights, std::vector<double>& readings);

}  // namespace equipot
