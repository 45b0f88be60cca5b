#include "equipot/head/eeg/electrode_sketch.h"

#include <algorithm>
#include <random>

#include "equipot/base/assert.h"
#include "equipot/head/meshed_head.h"
#include "equipot/linalg/blas.h"

namespace equipot {

bool is_worth_sketching(const Case& input, bool solves_sources) {
  // The sketches come on top of one solve for each electrode at the end, and so must be much smaller.
  constexpr std::size_t least_saving = 3;
  const std::size_t electrodes = input.electrodes.sensors.size();
  const std::size_t sources = input.dipoles.source_count();
  // The sketch is solved by reciprocity. Only spherical dipoles give the same that way as by their own
  // solves.
  const bool is_large = has_spherical_dipoles(input) ? std::min(electrodes, sources) > sketch_loads
                                                     : electrodes >= least_saving * sketch_loads &&
                                                           (sources > electrodes || !solves_sources);
  return is_large && input.points.empty() && input.frequencies.empty() && !input.accuracy.is_pinned();
}

std::vector<double> sketch_currents(const Electrodes& electrodes) {
  const std::vector<Sensor>& sensors = electrodes.sensors;
  std::vector<double> currents(sensors.size() * sketch_loads, 0.0);
  std::vector<int> loads;
  std::mt19937 random;
  for (std::size_t electrode = 0; electrode < sensors.size(); ++electrode) {
    std::array<double, sketch_loads> clearances;
    clearances.fill(HUGE_VAL);
    for (std::size_t other = 0; other < electrode; ++other) {
      double& clearance = clearances.at(loads[other]);
      clearance = std::min(clearance, norm(sensors[other].position - sensors[electrode].position));
    }
    loads.push_back(
        static_cast<int>(std::max_element(clearances.begin(), clearances.end()) - clearances.begin()));
    currents[electrode * sketch_loads + loads.back()] = random() % 2 == 0 ? 1 : -1;
  }
  // The transpose of the reference: each load's net current returns through it.
  if (electrodes.reference == Electrodes::Reference::average) {
    apply_reference(electrodes, currents.data(), sketch_loads);
  } else if (electrodes.reference == Electrodes::Reference::electrode) {
    const std::vector<double> fed = currents;
    for (std::size_t k = 0; k < fed.size(); ++k) {
      currents[electrodes.reference_electrode * sketch_loads + k % sketch_loads] -= fed[k];
    }
  }
  return currents;
}

Array sketch_of(const Electrodes& electrodes, std::vector<double>& potentials) {
  const auto count = static_cast<int>(electrodes.sensors.size());
  const auto sources = static_cast<int>(potentials.size() / count);
  EQUIPOT_ASSERT(potentials.size() % count == 0);
  std::vector<double> drawn = sketch_currents(electrodes);
  std::transform(drawn.begin(), drawn.end(), drawn.begin(), std::negate<>());
  Array sketch({sketch_loads, static_cast<std::size_t>(sources)});
  blas::subtract_product({sketch.real.data(), sources, sketch_loads}, 0, {potentials.data(), sources, count},
                         {drawn.data(), sketch_loads, count}, true);
  return sketch;
}

}  // namespace equipot
