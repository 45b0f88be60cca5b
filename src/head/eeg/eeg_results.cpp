#include "equipot/head/eeg/eeg_results.h"

#include <algorithm>

#include "equipot/base/assert.h"
#include "equipot/base/timer.h"
#include "equipot/head/head_size.h"
#include "equipot/model/frequency_step.h"

namespace equipot {
namespace {

/// A potential that vanishes by symmetry has no relative error. So its norm is taken as at least this part of
/// q / (4 pi sigma R^2), which is what a dipole q makes at the head's radius R in the best of its conductors.
constexpr double negligible_potential = 1e-3;

/// Collective. Appends the rows of one part of a response, for the section of the sensors from `first` on.
void append_rows(const Share& sensors, std::vector<double>& response, const Share& section, std::size_t first,
                 std::vector<double>& result) {
  if (response.empty() || section.count() == 0) {
    return;
  }
  const std::size_t width = response.size() / sensors.size();
  if (result.empty() && section.count() == sensors.count() && section.is_whole() == sensors.is_whole()) {
    result = std::move(response);
  } else if (sensors.is_whole()) {
    result.insert(result.end(), response.data() + first * width,
                  response.data() + (first + section.size()) * width);
  } else {
    result.resize(result.size() + section.size() * width);
    sensors.deal_to(section, first, response.data(), width, &result[result.size() - section.size() * width]);
  }
}

void shape_sensor_array(const Case& input, const Share& positions, const Share& sensors, Array& values) {
  values.shape = {sensors.size(), positions.size()};
  if (input.dipoles.is_lead_field()) {
    values.shape.push_back(3);
  }
  if (input.frequency_axis) {
    values.shape.insert(values.shape.begin(), input.frequencies.size());
  }
  sensors.mark(values, input.frequency_axis ? 1 : 0);
  positions.mark(values, input.frequency_axis ? 2 : 1);
}

double best_conductivity(const Case& input, double frequency) {
  double best = 0;
  for (const Material& material : input.materials) {
    best = std::max(best, std::abs(conductivity_tensor(material, {}).mean() +
                                   displacement_conductivity(material.permittivity, frequency)));
  }
  return best;
}

}  // namespace

EegShares share_eeg_results(const Case& input, bool solves_sources, MPI_Comm world) {
  const std::size_t electrodes = input.electrodes.sensors.size();
  const std::size_t numbers = solves_sources ? count_numbers_of_sensor(input) : 0;
  const auto of_sensors = [&](std::size_t count) { return share_results(count, count * numbers, world); };
  return {share_positions(input, solves_sources ? 0 : count_eeg_numbers(input), world),
          of_sensors(electrodes + input.points.size()), of_sensors(electrodes),
          of_sensors(input.points.size())};
}

Results collect_eeg_results(const Case& input, const EegShares& shares, std::vector<Array> responses) {
  const StageTimer timer("evaluation");
  Results results;
  for (Array& response : responses) {
    EQUIPOT_ASSERT(response.shape[0] == shares.sensors.size());
    for (const auto part : {&Array::real, &Array::imaginary}) {
      std::vector<double>& electrodes = results.electrodes.*part;
      const std::size_t start = electrodes.size();
      append_rows(shares.sensors, response.*part, shares.electrodes, 0, electrodes);
      append_rows(shares.sensors, response.*part, shares.points, shares.electrodes.count(),
                  results.points.*part);
      if (electrodes.size() > start) {
        apply_reference(input.electrodes, shares.electrodes, &electrodes[start], response.shape[1]);
      }
    }
    response = {};
  }
  take_frequency_differences(input, results);
  return results;
}

void shape_eeg_results(const Case& input, const EegShares& shares, Results& results) {
  shape_sensor_array(input, shares.positions, shares.electrodes, results.electrodes);
  shape_sensor_array(input, shares.positions, shares.points, results.points);
  publish_frequency_derivatives(input, results);
}

void add_eeg_changes(const Case& input, const Share& positions, double head_radius, const Array& now,
                     const Array& before, const Share& sensors, std::vector<double>& changes) {
  EQUIPOT_ASSERT(before.empty() || before.size() == now.size());
  const StageTimer timer("estimate");
  const std::vector<double> frequencies = frequencies_to_solve(input);
  const std::size_t sources = input.dipoles.sources_at_each() * positions.size();
  const std::size_t first = input.dipoles.sources_at_each() * positions.first();
  const std::size_t each = sensors.size() * sources;
  changes.resize(sources, 0.0);
  for (std::size_t start = 0; start < before.size(); start += each) {
    const double sigma = best_conductivity(input, frequencies[start / each]);
    const double floor = negligible_potential / (4 * pi * sigma * std::pow(head_radius, 2));
    std::vector<double> gaps(sources, 0.0);
    std::vector<double> sizes(sources, 0.0);
    for (std::size_t row = start; row < start + each; row += sources) {
      for (std::size_t source = 0; source < sources; ++source) {
        gaps[source] += std::norm(now.at(row + source) - before.at(row + source));
        sizes[source] += std::norm(now.at(row + source));
      }
    }
    sum_in_place(sensors.comm(), gaps);
    sum_in_place(sensors.comm(), sizes);
    for (std::size_t source = 0; source < sources; ++source) {
      const double size =
          std::max(std::sqrt(sizes[source]), floor * norm(input.dipoles.source_moment(first + source)));
      const double change = gaps[source] == 0 ? 0 : std::sqrt(gaps[source]) / size;
      changes[source] = std::max(changes[source], std::isnan(change) ? HUGE_VAL : change);
    }
  }
}

}  // namespace equipot
