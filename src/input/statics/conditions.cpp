// [boundaries], [conductors] and [sources] of a static problem.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "equipot/input/schema/text.h"
#include "equipot/input/statics/readers.h"

namespace equipot::input {
namespace {

constexpr std::size_t most_conditions = 1000;

/// Each physics has one of these names for the flux out of something.
using TotalKeys = std::array<Key, 3>;

constexpr Key boundaries_key{
    "boundaries", "table", Key::optional,
    "Conditions, each under the name of its surface. No flux crosses a boundary without one."};
constexpr Key boundary_potential_key{"boundaries.NAME.potential", "number or formula", Key::optional,
                                     "Fixes the potential."};
constexpr Key boundary_flux_key{"boundaries.NAME.flux", "number or formula", Key::optional,
                                "Instead: the flux density into the domain."};
constexpr Key conductors_key{"conductors", "table", Key::optional,
                             "Surfaces of one potential each, under their names. They make the matrix."};
constexpr Key conductor_surfaces_key{"conductors.NAME.surfaces", "text or list", Key::optional,
                                     "Its surfaces. Without it, the one that has its name."};
constexpr Key conductor_potential_key{"conductors.NAME.potential", "number", Key::optional,
                                      "Fixes its potential. Without it, the conductor floats."};
constexpr TotalKeys conductor_total_keys{
    {{"conductors.NAME.charge", "number", Key::optional,
      "Instead, in electrostatics: its charge. A floating conductor has none unless it is given."},
     {"conductors.NAME.current", "number", Key::optional,
      "Likewise the current out of it or, with the vector potential, along z."},
     {"conductors.NAME.flux", "number", Key::optional, "Likewise the magnetic flux out of it."}}};
constexpr Key sources_key{"sources", "table", Key::optional, "The sources, each under a name."};
constexpr Key source_position_key{"sources.NAME.position", "two or three numbers", Key::optional,
                                  "A point source, which in the plane is a line along z."};
constexpr Key source_surface_key{"sources.NAME.surface", "text", Key::optional,
                                 "Instead: a source spread over this boundary or interface."};
constexpr Key source_region_key{"sources.NAME.region", "text", Key::optional,
                                "Instead: a source spread through this region."};
constexpr TotalKeys source_total_keys{
    {{"sources.NAME.charge", "number", Key::optional, "The strength of a point source in electrostatics."},
     {"sources.NAME.current", "number", Key::optional,
      "Likewise in conduction, and with the vector potential."},
     {"sources.NAME.flux", "number", Key::optional, "Likewise with the magnetic scalar potential."}}};
constexpr Key source_density_key{"sources.NAME.density", "number or formula", Key::optional,
                                 "The strength of a spread source, for each m² or m³."};

template <typename Named>
int index_by_name(const Entry& entry, const std::string& name, const std::vector<Named>& list) {
  std::vector<std::string> names;
  for (const Named& item : list) {
    if (item.name == name && !name.empty()) {
      return static_cast<int>(&item - list.data());
    }
    if (!item.name.empty()) {
      names.push_back(item.name);
    }
  }
  entry.fail(fmt::format("the geometry has no such part as {}; {}", excerpt(name),
                         names.empty() ? "add a body" : advice_for(name, names)));
}

class ConditionReader {
 public:
  ConditionReader(const Case& result, Statics& statics)
      : metres_(result.length_unit.metres), statics_(statics) {}

  void read_boundary(const Entry& entry) {
    NamedSurface& surface = claim(entry, entry.value().name);
    const std::vector<Entry> forms{entry[boundary_potential_key], entry[boundary_flux_key]};
    if (one_of(forms) == 0) {
      surface.potential = formula(forms[0]);
    } else {
      surface.densities.push_back(formula(forms[1]));
    }
  }

  void read_conductor(const Entry& entry) {
    const auto index = static_cast<int>(statics_.conductors.size());
    Conductor& conductor = statics_.conductors.emplace_back();
    conductor.name = entry.value().name;
    if (const Entry surfaces = entry[conductor_surfaces_key]) {
      for (const Entry& item : surfaces.one_or_more(most_conditions)) {
        claim(item, item.text()).conductor = index;
      }
    } else {
      claim(entry, conductor.name).conductor = index;
    }
    const std::vector<Entry> forms{entry[conductor_potential_key], total(entry, conductor_total_keys)};
    if (!any_given(forms)) {
      return;
    }
    if (one_of(forms) == 0) {
      conductor.potential = forms[0].number();
    } else {
      conductor.total = forms[1].number();
    }
  }

  void read_source(const Entry& entry) {
    const std::vector<Entry> places{entry[source_position_key], entry[source_surface_key],
                                    entry[source_region_key]};
    const std::size_t form = one_of(places);
    const Entry& place = places[form];
    const Entry strength = total(entry, source_total_keys);
    const Entry density = entry[source_density_key];
    if (const Entry& unfit = form == 0 ? density : strength) {
      unfit.fail(fmt::format("a point source has a {}, and a spread one a density; change this key",
                             vocabulary(statics_.physics).total.name));
    }
    if (form == 0) {
      const Vec3 position = read_components(place, statics_.dimension) * metres_;
      if (const std::string objection = objection_to_position(statics_, position); !objection.empty()) {
        place.fail("the source " + objection);
      }
      statics_.monopoles.push_back({entry.value().name, position, strength.number()});
    } else if (form == 1) {
      NamedSurface& surface = statics_.surfaces[index_by_name(place, place.text(), statics_.surfaces)];
      if (surface.is_dirichlet() || surface.is_periodic) {
        place.fail("this surface is fixed or periodic, and takes no source; remove one of the two");
      }
      surface.origin = origin_of(entry);
      surface.densities.push_back(formula(density));
    } else {
      Region& region = statics_.regions[index_by_name(place, place.text(), statics_.regions)];
      if (region.material < 0 || (statics_.is_open && region.name == "background")) {
        place.fail("this region is a hole or is endless; put the source in a body with a material");
      }
      region.densities.push_back(formula(density));
    }
  }

 private:
  NamedSurface& claim(const Entry& entry, const std::string& name) {
    NamedSurface& surface = statics_.surfaces[index_by_name(entry, name, statics_.surfaces)];
    if (surface.is_periodic || !surface.origin.empty()) {
      entry.fail(fmt::format("the surface {} already has a condition, from {}; keep only one of them", name,
                             surface.is_periodic ? "geometry.periodic" : surface.origin));
    }
    surface.origin = origin_of(entry);
    return surface;
  }

  Entry total(const Entry& table, const TotalKeys& keys) const {
    const std::string wanted = vocabulary(statics_.physics).total.name;
    const auto fits = [&](const Key& key) { return split_at(key.path, '.').back() == wanted; };
    for (const Key& key : keys) {
      if (table[key] && !fits(key)) {
        table[key].fail(fmt::format("this does not fit the physics; use {}, or change physics", wanted));
      }
    }
    return table[*std::find_if(keys.begin(), keys.end(), fits)];
  }

  Formula formula(const Entry& entry) const {
    if (!entry.is(Value::Type::string)) {
      return Formula(entry.number());
    }
    try {
      return {entry.text(), metres_, origin_of(entry)};
    } catch (const std::invalid_argument& error) {
      entry.fail(fmt::format("{} Give a number, or a formula in x, y and z such as \"sin(pi * x) * y^2\"",
                             error.what()));
    }
  }

  double metres_;
  Statics& statics_;
};

}  // namespace

KeyGroup condition_keys() {
  return {"Boundaries, conductors and sources",
          "A formula is text in `x`, `y` and `z`, which count in `length_unit`.",
          {boundaries_key, boundary_potential_key, boundary_flux_key, conductors_key, conductor_surfaces_key,
           conductor_potential_key, conductor_total_keys[0], conductor_total_keys[1], conductor_total_keys[2],
           sources_key, source_position_key, source_surface_key, source_region_key, source_total_keys[0],
           source_total_keys[1], source_total_keys[2], source_density_key}};
}

void read_conditions(const Entry& root, const Case& result, Statics& statics) {
  ConditionReader reader(result, statics);
  for (const auto& [key, read] : {std::pair{boundaries_key, &ConditionReader::read_boundary},
                                  {conductors_key, &ConditionReader::read_conductor},
                                  {sources_key, &ConditionReader::read_source}}) {
    for (const Entry& entry : root[key] ? root[key].members(most_conditions) : std::vector<Entry>()) {
      (reader.*read)(entry);
    }
  }
}

}  // namespace equipot::input
