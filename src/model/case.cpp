#include "equipot/model/case.h"

namespace equipot {

std::vector<Vec3> positions_of(const std::vector<Sensor>& sensors) {
  std::vector<Vec3> positions;
  positions.reserve(sensors.size());
  for (const Sensor& sensor : sensors) {
    positions.push_back(sensor.position);
  }
  return positions;
}

Vec3 Dipoles::source_moment(std::size_t source) const {
  if (!is_lead_field()) {
    return moments[source];
  }
  Vec3 unit;
  unit[static_cast<int>(source % 3)] = 1;
  return unit;
}

void apply_reference(const Electrodes& electrodes, double* rows, std::size_t row_length) {
  const std::size_t count = electrodes.sensors.size();
  if (electrodes.reference == Electrodes::Reference::none) {
    return;
  }
  const bool average = electrodes.reference == Electrodes::Reference::average;
  const std::size_t first = average ? 0 : electrodes.reference_electrode;
  const std::size_t last = average ? count : first + 1;
  std::vector<double> reference(row_length, 0.0);
  for (std::size_t row = first; row < last; ++row) {
    for (std::size_t column = 0; column < row_length; ++column) {
      reference[column] += rows[row * row_length + column] / static_cast<double>(last - first);
    }
  }
  for (std::size_t row = 0; row < count; ++row) {
    for (std::size_t column = 0; column < row_length; ++column) {
      rows[row * row_length + column] -= reference[column];
    }
  }
}

}  // namespace equipot
