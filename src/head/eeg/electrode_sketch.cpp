#include "equipot/head/eeg/electrode_sketch.h"

#include <algorithm>
#include <random>

#include "equipot/linalg/blas.h"
#include "equipot/linalg/block.h"

namespace equipot {

bool is_worth_sketching(const Case& input) {
  const std::size_t electrodes = input.electrodes.sensors.size();
  return electrodes >= 3 * most_lanes && input.dipoles.source_count() > electrodes && input.points.empty() &&
         input.frequencies.empty() && !input.accuracy.is_pinned();
}

std::vector<double> sketch_currents(const Electrodes& electrodes) {
  const std::vector<Sensor>& sensors = electrodes.sensors;
  std::vector<double> currents(sensors.size() * most_lanes, 0.0);
  std::vector<int> lanes;
  std::mt19937 random;
  for (std::size_t electrode = 0; electrode < sensors.size(); ++electrode) {
    std::array<double, most_lanes> clearances;
    clearances.fill(HUGE_VAL);
    for (std::size_t other = 0; other < electrode; ++other) {
      double& clearance = clearances.at(lanes[other]);
      clearance = std::min(clearance, norm(sensors[other].position - sensors[electrode].position));
    }
    lanes.push_back(
        static_cast<int>(std::max_element(clearances.begin(), clearances.end()) - clearances.begin()));
    currents[electrode * most_lanes + lanes.back()] = random() % 2 == 0 ? 1 : -1;
  }
  // The transpose of the reference: each load's net current returns through it.
  if (electrodes.reference == Electrodes::Reference::average) {
    apply_reference(electrodes, currents.data(), most_lanes);
  } else if (electrodes.reference == Electrodes::Reference::electrode) {
    const std::vector<double> fed = currents;
    for (std::size_t k = 0; k < fed.size(); ++k) {
      currents[electrodes.reference_electrode * most_lanes + k % most_lanes] -= fed[k];
    }
  }
  return currents;
}

Array sketch_of(const Electrodes& electrodes, std::vector<double>& potentials) {
  const auto count = static_cast<int>(electrodes.sensors.size());
  const auto sources = static_cast<int>(potentials.size() / count);
  std::vector<double> drawn = sketch_currents(electrodes);
  std::transform(drawn.begin(), drawn.end(), drawn.begin(), std::negate<>());
  Array sketch({most_lanes, static_cast<std::size_t>(sources)});
  blas::subtract_product({sketch.real.data(), sources, most_lanes}, 0, {potentials.data(), sources, count},
                         {drawn.data(), most_lanes, count}, true);
  return sketch;
}

}  // namespace equipot
