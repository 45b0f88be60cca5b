#include "equipot/head/sketch.h"

#include <algorithm>
#include <random>

#include "equipot/base/assert.h"
#include "equipot/linalg/blas.h"

namespace equipot {

std::vector<double> sketch_signs(const std::vector<Sensor>& sensors) {
  std::vector<double> signs(sensors.size() * sketch_loads, 0.0);
  std::vector<int> loads;
  std::mt19937 random;
  for (std::size_t sensor = 0; sensor < sensors.size(); ++sensor) {
    std::array<double, sketch_loads> clearances;
    clearances.fill(HUGE_VAL);
    for (std::size_t other = 0; other < sensor; ++other) {
      double& clearance = clearances.at(loads[other]);
      clearance = std::min(clearance, norm(sensors[other].position - sensors[sensor].position));
    }
    loads.push_back(
        static_cast<int>(std::max_element(clearances.begin(), clearances.end()) - clearances.begin()));
    signs[sensor * sketch_loads + loads.back()] = random() % 2 == 0 ? 1 : -1;
  }
  return signs;
}

Array combine_rows(std::vector<double> weights, std::vector<double>& readings) {
  const auto count = static_cast<int>(weights.size() / sketch_loads);
  const auto sources = static_cast<int>(readings.size() / count);
  EQUIPOT_ASSERT(readings.size() % count == 0);
  std::transform(weights.begin(), weights.end(), weights.begin(), std::negate<>());
  Array sketch({sketch_loads, static_cast<std::size_t>(sources)});
  blas::subtract_product({sketch.real.data(), sources, sketch_loads}, 0, {readings.data(), sources, count},
                         {weights.data(), sketch_loads, count}, true);
  return sketch;
}

}  // namespace equipot
