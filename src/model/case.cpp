#include "equipot/model/case.h"

#include <numeric>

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

std::vector<std::size_t> Electrodes::reference_set() const {
  if (reference == Reference::electrode) {
    return {reference_electrode};
  }
  std::vector<std::size_t> all(reference == Reference::average ? sensors.size() : 0);
  std::iota(all.begin(), all.end(), 0);
  return reference == Reference::linked ? linked : all;
}

void apply_reference(const Electrodes& electrodes, double* rows, std::size_t row_length) {
  apply_reference(electrodes, Share(electrodes.sensors.size()), rows, row_length);
}

void apply_reference(const Electrodes& electrodes, const Share& share, double* rows, std::size_t row_length) {
  if (electrodes.reference == Electrodes::Reference::none) {
    return;
  }
  const std::vector<std::size_t> set = electrodes.reference_set();
  std::vector<double> reference(row_length, 0.0);
  for (const std::size_t row : set) {
    for (std::size_t column = 0; column < row_length && share.holds(row); ++column) {
      reference[column] +=
          rows[(row - share.first()) * row_length + column] / static_cast<double>(set.size());
    }
  }
  sum_in_place(share.comm(), reference);
  for (std::size_t row = 0; row < share.size(); ++row) {
    for (std::size_t column = 0; column < row_length; ++column) {
      rows[row * row_length + column] -= reference[column];
    }
  }
}

}  // namespace equipot
