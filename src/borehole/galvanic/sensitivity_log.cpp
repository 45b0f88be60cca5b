#include "equipot/borehole/galvanic/sensitivity_log.h"

#include <algorithm>
#include <numeric>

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

Dataset length_dataset(const std::string& path, const std::vector<double>& metres, const LengthUnit& unit) {
  Array lengths({metres.size()});
  std::transform(metres.begin(), metres.end(), lengths.real.begin(),
                 [&](double x) { return x / unit.metres; });
  return {path, unit.name, std::move(lengths)};
}

/// Running sums over rings and layers. The last of each reaches to infinity, and is left out.
void add_geometric_factors(const BoreholeGrid& grid, double depth, const std::vector<Sensitivities>& curves,
                           const LengthUnit& unit, Results& results) {
  std::vector<double> radii{grid.caliper.empty() ? grid.core_radius
                                                 : caliper_at(grid.caliper, depth).diameter / 2};
  for (std::size_t k = 0; k + 1 < grid.radii.size(); ++k) {
    radii.push_back(grid.radius(static_cast<int>(k), layer_at(grid, depth)));
  }
  const std::vector<double> levels(grid.cuts.begin() + 1, grid.cuts.end() - 1);
  Array radial({curves.size(), radii.size()});
  Array vertical({curves.size(), levels.size()});
  for (std::size_t k = 0; k < curves.size(); ++k) {
    std::partial_sum(curves[k].rings.begin(), curves[k].rings.end() - 1, &radial.real[k * radii.size()]);
    std::partial_sum(curves[k].layers.begin(), curves[k].layers.end() - 1, &vertical.real[k * levels.size()]);
  }
  results.datasets.push_back(length_dataset("/geometric_factors/radius", radii, unit));
  results.datasets.push_back({"/geometric_factors/radial", "1", std::move(radial)});
  results.datasets.push_back(length_dataset("/geometric_factors/depth", levels, unit));
  results.datasets.push_back({"/geometric_factors/vertical", "1", std::move(vertical)});
}

/// Depths x curves, and x beds.
struct SensitivityArrays {
  SensitivityArrays(std::size_t depths, std::size_t curves, std::size_t beds)
      : mud({depths, curves}), rt({depths, curves, beds}), rxo(rt) {}

  void set(std::size_t row, const std::vector<double>& materials) {
    const std::size_t beds = rt.shape.back();
    mud.real[row] = materials[0];
    for (std::size_t bed = 0; bed < beds; ++bed) {
      rt.real[row * beds + bed] = materials[2 * bed + 1];
      rxo.real[row * beds + bed] = materials[2 * bed + 2];
    }
    sum_error = std::max(sum_error, std::abs(std::accumulate(materials.begin(), materials.end(), -1.0)));
  }

  Array mud, rt, rxo;
  double sum_error = 0;
};

}  // namespace

void add_sensitivities(LoggingTool& tool, const FinishedLog& log, const std::vector<std::size_t>& starts,
                       const std::function<LogWindow&(std::size_t)>& open_window, const LengthUnit& unit,
                       Results& results) {
  const Borehole& model = tool.model();
  const bool everywhere = model.extras.sensitivities == LogExtras::Depths::all;
  const std::size_t first = everywhere ? 0 : log.field_index;
  const std::size_t end = everywhere ? model.depths.size() : first + 1;
  const std::size_t curves = tool.curve_names().size();
  const std::size_t length = log.records.size() / model.depths.size();
  SensitivityArrays arrays(end - first, curves, model.beds.size());
  Progress progress("depths of sensitivities", end - first);
  for (std::size_t index = first; index < end;) {
    const std::size_t number = std::upper_bound(starts.begin(), starts.end(), index) - starts.begin() - 1;
    LogWindow& window = open_window(number);
    const SensitivityIntegral integral(window);
    for (; index < std::min(end, starts[number + 1]); progress.update(++index - first)) {
      std::vector<Sensitivities> all;
      for (std::size_t curve = 0; curve < curves; ++curve) {
        const LogReading reading{&log.records[index * length], curve, model.depths[index],
                                 model.depths[starts[number]], log.step};
        const ReadingFields fields = tool.reading_fields(window, reading);
        arrays.set((index - first) * curves + curve,
                   all.emplace_back(integral.of(reading, fields)).materials);
        if (index == log.field_index && curve == 0 && results.fields) {
          add_sensitivity_field(window, reading, fields.adjoint, tool.field_reach(), *results.fields);
        }
      }
      if (index == log.field_index) {
        add_geometric_factors(window.grid(), model.depths[index], all, unit, results);
      }
    }
  }
  results.datasets.push_back(
      length_dataset("/sensitivity/depth", {model.depths.data() + first, model.depths.data() + end}, unit));
  results.datasets.push_back({"/sensitivity/mud", "1", std::move(arrays.mud)});
  results.datasets.push_back({"/sensitivity/rt", "1", std::move(arrays.rt)});
  results.datasets.push_back({"/sensitivity/rxo", "1", std::move(arrays.rxo)});
  results.report.figures.emplace_back("sensitivity_sum_error", arrays.sum_error);
}

}  // namespace equipot
