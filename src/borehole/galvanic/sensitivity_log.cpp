#include "equipot/borehole/galvanic/sensitivity_log.h"

#include <algorithm>

#include "equipot/base/log.h"
#include "equipot/borehole/galvanic/sensitivity_integral.h"

namespace equipot {
namespace {

const std::vector<float>& samples_named(const FieldSamples& samples, const char* name) {
  return std::find_if(samples.attributes.begin(), samples.attributes.end(),
                      [&](const auto& attribute) { return attribute.name == name; })
      ->values;
}

/// The forward current density times the adjoint electric field, over the reading.
void add_sensitivity_field(const LogWindow& window, const LogReading& reading, const Excitation& adjoint,
                           double reach, FieldSamples& fields) {
  std::vector<const Subtraction*> particular;
  particular.reserve(adjoint.subtractions.size());
  for (const Subtraction& source : adjoint.subtractions) {
    particular.push_back(&source);
  }
  const FieldSamples samples = window.sample(adjoint.solution, particular, reading.depth, reach);
  const std::vector<float>& field = samples_named(samples, "electric_field");
  const std::vector<float>& current = samples_named(fields, "current_density");
  std::vector<float> values(field.size() / 3, 0.0F);
  for (std::size_t k = 0; k < field.size(); ++k) {
    values[k / 3] += field[k] * current.at(k) / static_cast<float>(reading.value());
  }
  fields.attributes.push_back({"sensitivity", "1/m^3", 1, true, std::move(values)});
}

/// The grid's own radii and depths.
void set_factor_places(const LogWindow& window, double depth, SensitivityLog& log) {
  const BoreholeGrid& grid = window.grid();
  log.radii = {grid.caliper.empty() ? grid.core_radius : caliper_at(grid.caliper, depth).diameter / 2};
  for (std::size_t k = 0; k + 1 < grid.radii.size(); ++k) {
    log.radii.push_back(grid.radius(static_cast<int>(k), layer_at(grid, depth)));
  }
  log.levels.assign(grid.cuts.begin() + 1, grid.cuts.end() - 1);
  if (const std::vector<Bed>& beds = window.borehole().beds; grid.is_plane_cut) {
    log.levels.resize(beds.size() - 1);
    std::transform(beds.begin() + 1, beds.end(), log.levels.begin(), std::mem_fn(&Bed::top));
  }
}

}  // namespace

void add_sensitivities(LoggingTool& tool, const PassOfLog& pass, SensitivityLog& all,
                       std::optional<FieldSamples>& samples) {
  const Borehole& model = tool.model();
  const std::vector<std::size_t>& starts = pass.starts;
  const std::size_t length = pass.records.size() / model.depths.size();
  const std::size_t first = std::max(all.first, pass.first) - pass.first;
  const std::size_t end = std::min(all.end - pass.first, model.depths.size());
  Progress progress("depths of sensitivities", end - first);
  for (std::size_t index = first; index < end;) {
    const std::size_t number = std::upper_bound(starts.begin(), starts.end(), index) - starts.begin() - 1;
    LogWindow& window = pass.open_window(number);
    const SensitivityIntegral integral(window);
    for (; index < std::min(end, starts[number + 1]); progress.update(++index - first)) {
      for (std::size_t curve = 0; curve < all.curves; ++curve) {
        const LogReading reading{&pass.records[index * length], curve, model.depths[index],
                                 model.depths[starts[number]], pass.step};
        const ReadingFields fields = tool.reading_fields(window, reading);
        const Sensitivities parts = integral.of(reading, fields);
        if (all.holds(pass.first + index)) {
          double* materials = all.materials_at(pass.first + index, curve);
          materials[0] = parts.materials[0];
          for (std::size_t bed = 0; bed < model.beds.size(); ++bed) {
            const std::size_t own = pass.climbs ? model.beds.size() - 1 - bed : bed;
            std::copy_n(&parts.materials[2 * own + 1], 2, materials + 2 * bed + 1);
          }
        }
        if (pass.first + index != all.field_index) {
          continue;
        }
        set_factor_places(window, reading.depth, all);
        all.rings[curve] = parts.rings;
        all.layers[curve] = parts.layers;
        if (curve == 0 && samples) {
          add_sensitivity_field(window, reading, fields.adjoint, tool.field_reach(), *samples);
        }
      }
    }
  }
}

}  // namespace equipot
