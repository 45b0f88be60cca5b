#include "equipot/model/hole.h"

#include <algorithm>
#include <cmath>

namespace equipot {

std::vector<CaliperRow>::const_iterator row_below(const std::vector<CaliperRow>& caliper, double depth) {
  return std::partition_point(caliper.begin(), caliper.end(),
                              [&](const CaliperRow& row) { return row.depth <= depth; });
}

CaliperRow caliper_at(const std::vector<CaliperRow>& caliper, double depth) {
  const auto below = row_below(caliper, depth);
  if (below == caliper.begin() || below == caliper.end()) {
    const CaliperRow& end = below == caliper.end() ? caliper.back() : caliper.front();
    return {depth, end.diameter, end.mud_resistivity};
  }
  const CaliperRow& above = below[-1];
  const double t = (depth - above.depth) / (below->depth - above.depth);
  return {depth, above.diameter + t * (below->diameter - above.diameter),
          above.mud_resistivity + t * (below->mud_resistivity - above.mud_resistivity)};
}

double caliper_slope(const std::vector<CaliperRow>& caliper, double depth) {
  const auto below = row_below(caliper, depth);
  return below == caliper.begin() || below == caliper.end()
             ? 0
             : (below->diameter - below[-1].diameter) / (below->depth - below[-1].depth);
}

std::size_t bed_at(const std::vector<Bed>& beds, double depth) {
  return std::partition_point(beds.begin() + 1, beds.end(),
                              [&](const Bed& bed) { return bed.top <= depth; }) -
         beds.begin() - 1;
}

Interval electrode_span(const Tool& tool) {
  Interval span{HUGE_VAL, -HUGE_VAL};
  const auto include = [&](double position) {
    span = {std::min(span.from, position), std::max(span.to, position)};
  };
  for (const PointArray& array : tool.arrays) {
    for (const std::vector<PointElectrode>* side : {&array.current, &array.measuring}) {
      for (const PointElectrode& electrode : *side) {
        include(electrode.position);
      }
    }
  }
  for (const MetalElectrode& electrode : tool.electrodes) {
    for (const auto& [from, to] : electrode.bands) {
      include(from);
      include(to);
    }
  }
  return span;
}

}  // namespace equipot
