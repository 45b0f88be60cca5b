// [materials] and the frequencies at which they are taken.
#include <fmt/format.h>

#include <algorithm>

#include "equipot/base/names.h"
#include "equipot/input/readers.h"
#include "equipot/input/schema/limits.h"

namespace equipot::input {
namespace {

constexpr Key frequency_key{"frequency", "number or list", Key::optional,
                            "Hz. Conductivity becomes σ + jωε(ω), with the time factor e^{jωt}, and results "
                            "are complex. A list adds a "
                            "leading axis to them."};
constexpr Key derivative_key{"output.frequency_derivative", "boolean", Key::optional,
                             "Whether to add the derivatives of the results with respect to `frequency`."};
constexpr Key period_steps_key{"output.period_steps", "integer", Key::optional,
                               "Adds `period.xdmf`: the fields at this many instants of one period of the "
                               "first frequency, 2 to 360."};
constexpr Key materials_key{"materials", "table", Key::required, "The materials, each under its name."};
constexpr Key conductivity_key{
    "materials.NAME.conductivity", "number, table or list", Key::required,
    "S/m: one number; `{ radial, tangential }`; three principal values along x, y and z; or a symmetric, "
    "positive definite tensor as three rows of three."};
constexpr Key radial_key{"materials.NAME.conductivity.radial", "number", Key::optional,
                         "S/m across a shell."};
constexpr Key tangential_key{"materials.NAME.conductivity.tangential", "number", Key::optional,
                             "S/m along a shell."};
constexpr Key permittivity_key{"materials.NAME.relative_permittivity", "number", Key::optional,
                               "A constant ε/ε₀. Without it or `debye`, the material only conducts."};
constexpr Key debye_key{"materials.NAME.debye", "table", Key::optional,
                        "Instead: ε/ε₀ = infinite + (static − infinite) / (1 + jωτ)."};
constexpr Key debye_static_key{"materials.NAME.debye.static", "number", Key::optional,
                               "ε/ε₀ at low frequency."};
constexpr Key debye_infinite_key{"materials.NAME.debye.infinite", "number", Key::optional,
                                 "ε/ε₀ at high frequency; at most `static`."};
constexpr Key debye_tau_key{"materials.NAME.debye.tau", "number", Key::optional,
                            "The relaxation time τ in seconds."};

Tensor read_tensor(const Entry& entry) {
  if (entry.value().children.size() != 3) {
    entry.fail("a tensor must be three principal values, or three rows of three");
  }
  const std::vector<Entry> rows = entry.items(3);
  if (!rows[0].is(Value::Type::array)) {
    return {rows[0].positive(), rows[1].positive(), rows[2].positive(), 0, 0, 0};
  }
  const Vec3 x = rows[0].vector();
  const Vec3 y = rows[1].vector();
  const Vec3 z = rows[2].vector();
  const Tensor t{x[0], y[1], z[2], (x[1] + y[0]) / 2, (x[2] + z[0]) / 2, (y[2] + z[1]) / 2};
  constexpr double file_rounding = 1e-6;  // Of numbers that were printed with seven digits.
  if (norm({x[1] - y[0], x[2] - z[0], y[2] - z[1]}) > file_rounding * std::abs(t.mean())) {
    entry.fail("the tensor must be symmetric");
  }
  if (!is_positive_definite(t)) {
    entry.fail("the tensor must be positive definite: every principal conductivity must be positive");
  }
  return t;
}

Permittivity read_permittivity(const Entry& material) {
  const Entry constant = material[permittivity_key];
  const Entry debye = material[debye_key];
  if (!constant && !debye) {
    return {};
  }
  if (one_of({constant, debye}) == 0) {
    return {constant.non_negative(), constant.non_negative(), 0};
  }
  const Permittivity result{debye[debye_static_key].non_negative(), debye[debye_infinite_key].non_negative(),
                            debye[debye_tau_key].non_negative()};
  if (result.infinite > result.static_value) {
    debye[debye_infinite_key].fail(fmt::format(
        "this must be at most static = {}, or the material would produce energy", result.static_value));
  }
  return result;
}

}  // namespace

KeyGroup material_keys() {
  return {
      "Materials",
      "",
      {materials_key, conductivity_key, radial_key, tangential_key, permittivity_key, debye_key,
       debye_static_key, debye_infinite_key, debye_tau_key, frequency_key, derivative_key, period_steps_key}};
}

// Sylvester's criterion.
bool is_positive_definite(const Tensor& t) {
  return t.xx > 0 && t.yy > 0 && t.zz > 0 && t.xx * t.yy > t.xy * t.xy &&
         t.determinant() > 1e-12 * t.xx * t.yy * t.zz;
}

std::vector<Entry> material_entries(const Entry& root) {
  return root[materials_key].members(limits::materials);
}

void read_materials(const Entry& root, Case& result) {
  for (const Entry& entry : material_entries(root)) {
    Material& material = result.materials.emplace_back();
    material.name = entry.value().name;
    const Entry conductivity = entry[conductivity_key];
    if (conductivity.is(Value::Type::table)) {
      material.conductivity =
          RadialTangential{conductivity[radial_key].positive(), conductivity[tangential_key].positive()};
    } else if (conductivity.is(Value::Type::array)) {
      material.conductivity = read_tensor(conductivity);
    } else {
      material.conductivity = conductivity.positive();
    }
    material.permittivity = read_permittivity(entry);
  }
  read_frequencies(root, result);
}

void read_frequencies(const Entry& root, Case& result) {
  if (const Entry frequency = root[frequency_key]) {
    result.frequency_axis = frequency.is(Value::Type::array);
    for (const Entry& item : frequency.one_or_more(limits::frequencies)) {
      result.frequencies.push_back(item.non_negative());
    }
  }
  if (const Entry derivative = root[derivative_key]) {
    result.output.frequency_derivative = derivative.boolean();
    if (result.output.frequency_derivative && result.frequencies.empty()) {
      derivative.fail("this needs a frequency; give one, or remove this key");
    }
  }
  if (const Entry steps = root[period_steps_key]) {
    result.output.period_steps = steps.integer(2, 360);
    if (result.frequencies.empty() || result.frequencies[0] == 0) {
      steps.fail("a period needs a first frequency above zero; give one, or remove this key");
    }
  }
}

int material_index(const Entry& entry, const Case& result) {
  return static_cast<int>(entry.choice(names_of(result.materials)));
}

std::vector<bool> material_set(const Entry& entry, const Case& result) {
  std::vector<bool> chosen(result.materials.size(), !entry);
  for (const Entry& item : entry ? entry.one_or_more(limits::materials) : std::vector<Entry>()) {
    chosen[material_index(item, result)] = true;
  }
  return chosen;
}

}  // namespace equipot::input
