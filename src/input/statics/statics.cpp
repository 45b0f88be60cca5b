// What static problems share in every geometry: the physics, its materials, the applied field and the points.
#include <fmt/format.h>

#include <algorithm>

#include "equipot/input/formats/montage.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/units.h"
#include "equipot/input/statics/readers.h"

namespace equipot::input {
namespace {

constexpr Key physics_key{"physics", "text", "\"conduction\"",
                          "`conduction`, `electrostatics` or `magnetostatics`. It decides the units. With "
                          "the kind `mesh`, giving it makes the case a static problem and no head."};
constexpr Key magnetic_potential_key{
    "magnetic_potential", "text", Key::optional,
    "For magnetostatics: `scalar` (in A; the default) or, in the plane, `vector` (along z, in Wb/m)."};
constexpr Key applied_field_key{
    "applied_field", "two or three numbers", Key::optional,
    "A uniform field E in V/m, or H in A/m, whose potential is zero at the origin. It is the field at "
    "infinity "
    "or the mean across periodic sides, and fixes the outer sides that have no other condition."};
constexpr Key periodic_key{"geometry.periodic", "text or list", Key::optional,
                           "The axes, of `x`, `y` and `z`, along which the domain repeats."};
constexpr Key static_materials_key{"materials", "table", Key::optional, ""};
constexpr Key static_permittivity_key{"materials.NAME.relative_permittivity", "number", Key::optional,
                                      "In electrostatics: ε/ε₀, and 1 if not given."};
constexpr Key permeability_key{"materials.NAME.relative_permeability", "number", Key::optional,
                               "In magnetostatics: μ/μ₀, and 1 if not given."};
constexpr Key magnetisation_key{"materials.NAME.magnetisation", "two or three numbers", Key::optional,
                                "In magnetostatics: a permanent M in A/m, with B = μH + μ₀M."};
constexpr Key static_point_file_key{"points.file", "path", Key::optional,
                                    "A table with the columns `name,x,y,z`, or `name,x,y` in the plane: "
                                    "where potential and field are wanted."};
constexpr Key static_point_rows_key{"points.rows", "list of rows", Key::optional,
                                    "Instead: the same table in the case."};
constexpr Key static_point_unit_key{"points.length_unit", "text", Key::optional,
                                    "Replaces `length_unit` for these positions."};

Physics read_physics(const Entry& root) {
  const auto physics =
      static_cast<Physics>(root[physics_key].choice({"conduction", "electrostatics", "magnetostatics"}));
  if (physics == Physics::magnetic_scalar) {
    const bool is_vector =
        root.with_default(magnetic_potential_key, "\"scalar\"").choice({"scalar", "vector"}) == 1;
    return is_vector ? Physics::magnetic_vector : physics;
  }
  if (const Entry entry = root[magnetic_potential_key]) {
    entry.fail("this applies only when physics is \"magnetostatics\"; remove it");
  }
  return physics;
}

std::vector<Entry> static_material_entries(const Entry& root) {
  const Entry table = root[static_materials_key];
  return table ? table.members(limits::materials) : std::vector<Entry>();
}

/// A material may have the properties of several physics, of which only one counts.
void read_static_materials(const Entry& root, Statics& statics, Case& result) {
  if (statics.physics == Physics::conduction) {
    read_materials(root, result);
  } else {
    read_frequencies(root, result);
    if (!result.frequencies.empty()) {
      root[physics_key].fail("only conduction depends on the frequency; remove frequency, or change this");
    }
  }
  for (const Entry& entry : static_material_entries(root)) {
    MagneticMaterial& magnetic = statics.magnetic.emplace_back();
    if (statics.physics == Physics::conduction) {
      if (std::holds_alternative<RadialTangential>(
              result.materials[statics.magnetic.size() - 1].conductivity)) {
        entry.fail("radial and tangential conductivities need shells; give a number or a tensor");
      }
      continue;
    }
    Material& material = result.materials.emplace_back();
    material.name = entry.value().name;
    if (statics.physics == Physics::electrostatics) {
      material.permittivity.static_value = entry.with_default(static_permittivity_key, "1").positive();
      continue;
    }
    magnetic.relative_permeability = entry.with_default(permeability_key, "1").positive();
    if (const Entry given = entry[magnetisation_key]) {
      magnetic.magnetisation = read_components(given, given.value().children.size() == 2 ? 2 : 3);
    }
  }
}

void check_plane(const Entry& root, const Statics& statics, const Case& result) {
  if (statics.physics == Physics::magnetic_vector && statics.dimension == 3) {
    root[magnetic_potential_key].fail("the vector potential needs a problem in the plane; use \"scalar\"");
  }
  const std::vector<Entry> entries = static_material_entries(root);
  for (std::size_t k = 0; k < entries.size() && statics.dimension == 2; ++k) {
    const Tensor sigma = conductivity_tensor(result.materials[k], {});
    if (statics.magnetic[k].magnetisation[2] != 0 || sigma.xz != 0 || sigma.yz != 0) {
      entries[k].fail("in the plane nothing may point along z; remove that component");
    }
  }
}

void read_periodic(const Entry& root, Statics& statics) {
  const Entry periodic = root[periodic_key];
  for (const Entry& entry : periodic ? periodic.one_or_more(3) : std::vector<Entry>()) {
    const auto axis = static_cast<int>(entry.choice({"x", "y", "z"}));
    const std::optional<Shape>& domain = statics.bodies.domain;
    if (statics.is_open || axis >= statics.dimension || (domain && axis < domain->round_axes)) {
      entry.fail("the domain has no flat sides across this axis; remove it");
    }
    if (std::count(statics.periodic_axes.begin(), statics.periodic_axes.end(), axis) == 0) {
      statics.periodic_axes.push_back(axis);
    }
    for (NamedSurface& surface : statics.surfaces) {
      surface.is_periodic =
          surface.is_periodic ||
          (domain && (surface.name == entry.text() + "_min" || surface.name == entry.text() + "_max"));
    }
  }
}

void read_applied_field(const Entry& entry, const std::vector<int>& sides, Statics& statics) {
  const Vec3 field = read_components(entry, statics.dimension);
  statics.applied_gradient = field * -1.0;
  if (statics.physics == Physics::magnetic_vector) {
    statics.applied_gradient =
        Vec3(-field[1], field[0], 0) *
        (vacuum_permeability * statics.magnetic[statics.outer_material].relative_permeability);
  }
  bool acts = statics.is_open || !statics.periodic_axes.empty();
  for (const int side : sides) {
    NamedSurface& surface = statics.surfaces[side];
    if (surface.origin.empty() && !surface.is_periodic) {
      surface.origin = origin_of(entry);
      surface.potential = Formula(0, statics.applied_gradient);
      surface.is_optional = true;
      acts = true;
    }
  }
  if (!acts) {
    entry.fail("every outer side has a condition of its own, so this would do nothing; remove it");
  }
}

void read_static_points(const Entry& root, const Statics& statics, Case& result) {
  const std::vector<Entry> forms{root[static_point_file_key], root[static_point_rows_key]};
  if (!any_given(forms)) {
    return;
  }
  TableFormat format = position_format(limits::points);
  if (statics.dimension == 2) {
    format.columns[3].required = false;
    format.plain_layouts = {{0, 1, 2}, {1, 2}};
  }
  Table table = read_table(forms[one_of(forms)], format,
                           root[static_point_unit_key].length_unit_or(result.length_unit));
  if (statics.dimension == 2) {
    table.columns[3] = table.columns[2];
    table.columns[3].numbers.assign(table.rows(), 0.0);
  }
  Montage points = positions_of(table, "P");
  check_names(points);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const Vec3& x = points.sensors[row].position;
    std::string objection = objection_to_position(statics, x);
    for (const Monopole& source : statics.monopoles) {
      if (norm(x - source.position) <= 1e-12 * norm(x)) {
        objection =
            "is on the source " + source.name + ", where the potential is infinite; move or remove it";
      }
    }
    if (!objection.empty()) {
      table.fail(row, fmt::format("the point at {} {}", shown(x, result.length_unit), objection));
    }
  }
  result.points = std::move(points.sensors);
}

void require_cause(const Entry& root, const Statics& statics) {
  const auto has_condition = [](const NamedSurface& surface) { return !surface.origin.empty(); };
  const auto has_source = [&](const Region& region) {
    return !region.densities.empty() ||
           (region.material >= 0 && norm(statics.magnetic[region.material].magnetisation) > 0);
  };
  if (std::none_of(statics.surfaces.begin(), statics.surfaces.end(), has_condition) &&
      std::none_of(statics.regions.begin(), statics.regions.end(), has_source) && statics.monopoles.empty() &&
      norm(statics.applied_gradient) == 0) {
    root.fail("nothing makes a field; give conductors, boundaries, sources or an applied_field");
  }
}

/// In open space the corners hold the point sources too, and without bodies the points.
void widen_corners(const Entry& root, const Case& result, Statics& statics) {
  std::vector<Vec3> positions;
  for (const Monopole& source : statics.monopoles) {
    positions.push_back(source.position);
  }
  for (std::size_t k = 0; k < result.points.size() && statics.bodies.bodies.empty(); ++k) {
    positions.push_back(result.points[k].position);
  }
  for (const Vec3& x : positions) {
    for (int axis = 0; axis < statics.dimension; ++axis) {
      statics.low[axis] = std::min(statics.low[axis], x[axis]);
      statics.high[axis] = std::max(statics.high[axis], x[axis]);
    }
  }
  if (statics.low[0] > statics.high[0] || statics.size() == 0) {
    root.fail("there is nothing to compute in this open space; give geometry.bodies, or sources and points");
  }
}

}  // namespace

std::vector<KeyGroup> statics_keys() {
  return {material_keys(),
          {"Statics",
           "[Statics](statics.md) gives the units of each physics.",
           {physics_key, magnetic_potential_key, applied_field_key, periodic_key, static_permittivity_key,
            permeability_key, magnetisation_key, static_point_file_key, static_point_rows_key,
            static_point_unit_key}},
          condition_keys()};
}

void read_statics(const Entry& root, Case& result,
                  const std::function<std::vector<int>(Statics&)>& read_geometry) {
  const auto statics = std::make_shared<Statics>();
  statics->physics = read_physics(root);
  read_static_materials(root, *statics, result);
  const std::vector<int> sides = read_geometry(*statics);
  check_plane(root, *statics, result);
  read_periodic(root, *statics);
  read_conditions(root, result, *statics);
  if (const Entry field = root[applied_field_key]) {
    read_applied_field(field, sides, *statics);
  }
  require_cause(root, *statics);
  read_static_points(root, *statics, result);
  if (statics->is_open) {
    widen_corners(root, result, *statics);
  }
  result.study = StudyKind::statics;
  result.geometry = statics;
}

int default_material(const Entry& entry, Statics& statics, Case& result) {
  if (statics.physics == Physics::conduction) {
    entry.fail("this key is missing, and a vacuum does not conduct; name one of [materials]");
  }
  result.materials.push_back({"vacuum", 0.0, {1, 1, 0}, {}});
  statics.magnetic.emplace_back();
  return static_cast<int>(result.materials.size()) - 1;
}

Vec3 read_components(const Entry& entry, int dimension) {
  if (entry.value().children.size() != static_cast<std::size_t>(dimension) || !entry.is(Value::Type::array)) {
    entry.fail(fmt::format("this must be a list of {} numbers here", dimension == 2 ? "two" : "three"));
  }
  const std::vector<Entry> parts = entry.items(3);
  return {parts[0].number(), parts[1].number(), dimension == 3 ? parts[2].number() : 0};
}

std::string origin_of(const Entry& entry) {
  const Value& value = entry.value();
  return value.line == 0 ? fmt::format("{}: {}", *value.source, entry.path())
                         : fmt::format("{}:{}: {}", *value.source, value.line, entry.path());
}

// Positions within the rounding of an input file count as on a surface.
std::string objection_to_position(const Statics& statics, const Vec3& x) {
  constexpr double file_rounding = 1e-6;
  const Bodies& bodies = statics.bodies;
  if (bodies.domain && bodies.domain->distance(x) > file_rounding * statics.size()) {
    return "is outside the domain; move it inside, or check length_unit";
  }
  const int region = bodies.region_at(x);
  const auto is_on = [&](const Body& body) {
    return std::abs(body.shape.distance(x)) <= file_rounding * body.shape.smallest_half();
  };
  if (bodies.is_hole(region) && std::none_of(bodies.bodies.begin(), bodies.bodies.end(), is_on)) {
    return fmt::format("is inside {}, which has no material and no field; move it out",
                       statics.regions[region].name);
  }
  return "";
}

}  // namespace equipot::input
