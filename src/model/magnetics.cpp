#include "equipot/model/magnetics.h"

#include <algorithm>
#include <utility>

namespace equipot {
namespace {

constexpr const char* meg_lead_field_path = "/meg/leadfield";
constexpr const char* meg_field_path = "/meg/field";
constexpr const char* tms_field_path = "/points/electric_field";

}  // namespace

void publish_meg(const Dipoles& dipoles, Array lead_field, Results& results) {
  const std::size_t positions = dipoles.positions.size();
  const std::size_t sensors = lead_field.size() / (3 * positions);
  if (dipoles.is_lead_field()) {
    lead_field.shape = {sensors, positions, 3};
    results.datasets.push_back({meg_lead_field_path, "T/(A m)", std::move(lead_field)});
    return;
  }
  Array field({sensors, positions});
  for (std::size_t k = 0; k < field.size(); ++k) {
    const double* gain = &lead_field.real[3 * k];
    field.real[k] = dot(Vec3(gain[0], gain[1], gain[2]), dipoles.moments[k % positions]);
  }
  results.datasets.push_back({meg_field_path, "T", std::move(field)});
}

void publish_tms(const Magnetics& magnetics, Array lead_field, Results& results) {
  lead_field.shape = {magnetics.rows.size(), 3};
  for (double& value : lead_field.real) {
    value *= -magnetics.current_rate;
  }
  results.datasets.push_back({tms_field_path, "V/m", std::move(lead_field)});
}

const Dataset* magnetic_dataset(const Case& input, const Results& results) {
  const char* meg_path = input.dipoles.is_lead_field() ? meg_lead_field_path : meg_field_path;
  const auto found = std::find_if(
      results.datasets.begin(), results.datasets.end(),
      [&](const Dataset& dataset) { return dataset.path == (has_meg(input) ? meg_path : tms_field_path); });
  return input.magnetics && found != results.datasets.end() ? &*found : nullptr;
}

}  // namespace equipot
