// Small heads for the tests of the engine.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "equipot/base/array.h"
#include "equipot/model/case.h"
#include "equipot/validation/worse_of.h"

namespace equipot::fixtures {

/// Concentric spheres, each given by radius and conductivity, with electrodes on a spiral.
inline Case spheres(const std::vector<std::pair<double, double>>& layers, int electrodes) {
  Case head;
  Shells shells;
  for (const auto& [radius, conductivity] : layers) {
    shells.layers.push_back({static_cast<int>(head.materials.size()), {{}, {radius, radius, radius}}});
    head.materials.push_back({"", conductivity, {}, {}});
  }
  head.geometry = shells;
  for (int k = 0; k < electrodes; ++k) {
    const double z = 1 - (2.0 * k + 1) / electrodes;
    const double ring = std::sqrt(1 - z * z);
    head.electrodes.sensors.push_back(
        {"", Vec3(ring * std::cos(2.4 * k), ring * std::sin(2.4 * k), z) * layers.back().first});
  }
  head.output.fields = false;
  return head;
}

inline Case three_shells(int electrodes) {
  return spheres({{0.080, 0.33}, {0.086, 0.01}, {0.092, 0.43}}, electrodes);
}

/// The largest relative 2-norm of the difference over the sensors, source by source.
inline double worst_error(const Array& computed, const Array& expected) {
  const std::size_t sources = expected.size() / expected.shape[0];
  double worst = 0;
  for (std::size_t source = 0; source < sources; ++source) {
    double difference = 0;
    double size = 0;
    for (std::size_t k = source; k < expected.size(); k += sources) {
      difference += std::norm(computed.at(k) - expected.at(k));
      size += std::norm(expected.at(k));
    }
    worst = worse_of(worst, std::sqrt(difference / size));
  }
  return worst;
}

}  // namespace equipot::fixtures
