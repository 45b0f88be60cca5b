// The hole and the beds at a depth.
#pragma once

#include <cstddef>
#include <vector>

#include "equipot/model/borehole.h"

namespace equipot {

/// The first row below that depth.
std::vector<CaliperRow>::const_iterator row_below(const std::vector<CaliperRow>& caliper, double depth);
/// Linear between rows, and constant beyond them. The caliper must not be empty.
CaliperRow caliper_at(const std::vector<CaliperRow>& caliper, double depth);

/// The change of the diameter with depth.
double caliper_slope(const std::vector<CaliperRow>& caliper, double depth);

/// The bed at a depth on the hole's axis.
std::size_t bed_at(const std::vector<Bed>& beds, double depth);

struct Interval {
  double from = 0, to = 0;

  double length() const { return to - from; }
  double middle() const { return (from + to) / 2; }
  /// Zero inside.
  double distance(double x) const { return x < from ? from - x : (x > to ? x - to : 0); }
};

/// From the tool's highest electrode to its lowest, about the measuring depth.
Interval electrode_span(const Tool& tool);

}  // namespace equipot
