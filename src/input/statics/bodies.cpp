// geometry.kind = "box", "cylinder", "sphere" and "open_space", and the bodies in them.
#include <fmt/format.h>

#include <algorithm>
#include <limits>

#include "equipot/input/statics/readers.h"

namespace equipot::input {
namespace {

constexpr std::size_t most_bodies = 200;

struct ShapeKeys {
  Key from, to, radius, center, z;
};

constexpr ShapeKeys domain_keys{
    {"geometry.from", "two or three numbers", Key::optional,
     "The lowest corner of a `box`. Two numbers make a problem in the plane."},
    {"geometry.to", "two or three numbers", Key::optional, "The highest corner of a `box`."},
    {"geometry.radius", "number", Key::optional, "The radius of a `cylinder` or a `sphere`."},
    {"geometry.center", "two or three numbers", Key::optional,
     "The centre of a `sphere`, or x and y of a `cylinder`'s axis. Zero if not given."},
    {"geometry.z", "two numbers", Key::optional,
     "Where a `cylinder` begins and ends. Without it, the problem is one in the plane."}};
constexpr ShapeKeys body_keys{
    {"geometry.bodies.NAME.from", "two or three numbers", Key::optional, "The lowest corner of a box."},
    {"geometry.bodies.NAME.to", "two or three numbers", Key::optional,
     "The highest corner of a box. One without thickness is a sheet, or a patch of a side."},
    {"geometry.bodies.NAME.radius", "number", Key::optional, "The radius of a cylinder or a sphere."},
    {"geometry.bodies.NAME.center", "two or three numbers", Key::optional,
     "The centre of a sphere, or x and y of a cylinder's axis. Zero if not given."},
    {"geometry.bodies.NAME.z", "two numbers", Key::optional,
     "Where a cylinder begins and ends in three dimensions. Equal ends make a disc."}};
constexpr Key dimension_key{"geometry.dimension", "integer", Key::optional,
                            "Of `open_space`: 2 for the plane, or 3, which is the default."};
constexpr Key filling_key{"geometry.material", "text", Key::optional,
                          "What fills the region `background`, around the bodies. Without it, vacuum."};
constexpr Key bodies_key{
    "geometry.bodies", "table", Key::optional,
    "The bodies, each under a name, which is also that of its surface and of its region. "
    "Where they overlap, the smaller one counts."};
constexpr Key body_shape_key{"geometry.bodies.NAME.shape", "text", Key::required,
                             "`box`, `cylinder` (along z) or `sphere`."};
constexpr Key body_material_key{"geometry.bodies.NAME.material", "text", Key::optional,
                                "What fills it. Without it the body is a hole, as a conductor is."};

enum class Form { box, cylinder, sphere, open_space };

void refuse_given(const Entry& table, const std::vector<Key>& keys) {
  refuse_keys(table, keys, "this does not apply to this shape in this number of dimensions; remove it");
}

void set_extent(Shape& shape, int axis, double from, double to, const Entry& entry) {
  if (to < from) {
    entry.fail(fmt::format("along {} the end {} is before the start {}; give the lower one first",
                           "xyz"[axis], to, from));
  }
  shape.center[axis] = (from + to) / 2;
  shape.half[axis] = (to - from) / 2;
}

Shape read_shape(const Entry& table, const ShapeKeys& keys, Form form, int dimension, double metres) {
  Shape shape{0, {}, {0, 0, std::numeric_limits<double>::infinity()}};
  if (form == Form::box) {
    refuse_given(table, {keys.radius, keys.center, keys.z});
    const Vec3 from = read_components(table[keys.from], dimension);
    const Vec3 to = read_components(table[keys.to], dimension);
    for (int axis = 0; axis < dimension; ++axis) {
      set_extent(shape, axis, from[axis], to[axis], table[keys.to]);
    }
  } else {
    refuse_given(table, {keys.from, keys.to});
    shape.round_axes = form == Form::sphere ? 3 : 2;
    std::fill_n(shape.half.components.begin(), shape.round_axes, table[keys.radius].positive());
    shape.center = table[keys.center] ? read_components(table[keys.center], shape.round_axes) : Vec3();
    if (shape.round_axes < dimension) {
      const Vec3 ends = read_components(table[keys.z], 2);
      set_extent(shape, 2, ends[0], ends[1], table[keys.z]);
    } else {
      refuse_given(table, {keys.z});
    }
  }
  return {shape.round_axes, shape.center * metres, shape.half * metres};
}

void read_domain(const Entry& root, Form form, double metres, Bodies& bodies) {
  if (form == Form::open_space) {
    const auto& [from, to, radius, center, z] = domain_keys;
    refuse_given(root, {from, to, radius, center, z});
    bodies.dimension = root.with_default(dimension_key, "3").integer(2, 3);
    return;
  }
  refuse_given(root, {dimension_key});
  const bool is_plane = form == Form::box ? root[domain_keys.from].value().children.size() == 2
                                          : form == Form::cylinder && !root[domain_keys.z];
  bodies.dimension = is_plane ? 2 : 3;
  bodies.domain = read_shape(root, domain_keys, form, bodies.dimension, metres);
  if (bodies.domain->is_sheet()) {
    root[form == Form::box ? domain_keys.to : domain_keys.z].fail(
        "the domain has no thickness; move this end");
  }
}

void read_body(const Entry& entry, double metres, const Case& result, Statics& statics) {
  Bodies& bodies = statics.bodies;
  const std::string& name = entry.value().name;
  std::vector<std::string> taken = bodies.side_names();
  taken.emplace_back("background");
  if (std::find(taken.begin(), taken.end(), name) != taken.end()) {
    entry.fail("this is the name of a part of the domain; choose another");
  }
  const auto form = static_cast<Form>(entry[body_shape_key].choice({"box", "cylinder", "sphere"}));
  if (form == Form::sphere && bodies.dimension == 2) {
    entry[body_shape_key].fail("a circle in the plane is a \"cylinder\"");
  }
  const Shape shape = read_shape(entry, body_keys, form, bodies.dimension, metres);
  if (std::count(shape.half.components.begin(), shape.half.components.end(), 0.0) > 1) {
    entry.fail("this box is a line or a point; give it a breadth, or use [sources]");
  }
  for (int axis = 0; axis < bodies.dimension && bodies.domain; ++axis) {
    const Shape& domain = *bodies.domain;
    if (std::abs(shape.center[axis] - domain.center[axis]) + shape.half[axis] >
        (1 + 1e-9) * domain.half[axis]) {
      entry.fail(fmt::format("this body reaches out of the domain along {}; keep it inside", "xyz"[axis]));
    }
  }
  const Entry material = entry[body_material_key];
  if (material && shape.is_sheet()) {
    material.fail("a sheet holds no material; give it a thickness, or remove this key");
  }
  bodies.bodies.push_back({origin_of(entry), shape, static_cast<bool>(material)});
  statics.regions.push_back({name, material ? material_index(material, result) : -1, {}});
  statics.surfaces.emplace_back().name = name;
}

void find_corners(Statics& statics) {
  const Bodies& bodies = statics.bodies;
  std::vector<Shape> shapes;
  for (const Body& body : bodies.bodies) {
    shapes.push_back(body.shape);
  }
  if (bodies.domain) {
    shapes = {*bodies.domain};
  }
  for (int axis = 0; axis < bodies.dimension; ++axis) {
    statics.low[axis] = std::numeric_limits<double>::max();
    statics.high[axis] = std::numeric_limits<double>::lowest();
    for (const Shape& shape : shapes) {
      statics.low[axis] = std::min(statics.low[axis], shape.center[axis] - shape.half[axis]);
      statics.high[axis] = std::max(statics.high[axis], shape.center[axis] + shape.half[axis]);
    }
  }
}

template <Form Kind>
void read_bodies(const Entry& root, MPI_Comm /*comm*/, Case& result) {
  read_statics(root, result, [&](Statics& statics) {
    const double metres = geometry_unit(root, result).metres;
    read_domain(root, Kind, metres, statics.bodies);
    statics.dimension = statics.bodies.dimension;
    statics.is_open = Kind == Form::open_space;
    for (const Entry& entry :
         root[bodies_key] ? root[bodies_key].members(most_bodies) : std::vector<Entry>()) {
      read_body(entry, metres, result, statics);
    }
    const Entry named = root[filling_key];
    const int material = named ? material_index(named, result) : default_material(named, statics, result);
    statics.outer_material = material;
    statics.regions.push_back({"background", material, {}});
    if (statics.is_open) {
      statics.regions.push_back({"", material, {}});
      if (norm(statics.magnetic[material].magnetisation) > 0) {
        named.fail("all of open space cannot be magnetised; give this material to a body");
      }
    }
    find_corners(statics);
    std::vector<int> sides;
    for (const std::string& name : statics.bodies.side_names()) {
      sides.push_back(static_cast<int>(statics.surfaces.size()));
      statics.surfaces.emplace_back().name = name;
    }
    return sides;
  });
}

}  // namespace

std::vector<GeometryKind> body_kinds() {
  std::vector<KeyGroup> groups = statics_keys();
  groups.insert(groups.begin(),
                {"Domain and bodies",
                 "The sides of a box are the surfaces `x_min`, `x_max` and so on. A sphere has `wall`, and a "
                 "cylinder `wall`, `z_min` and `z_max`.",
                 {domain_keys.from, domain_keys.to, domain_keys.radius, domain_keys.center, domain_keys.z,
                  dimension_key, filling_key, bodies_key, body_shape_key, body_keys.from, body_keys.to,
                  body_keys.radius, body_keys.center, body_keys.z, body_material_key}});
  return {{"box", groups, read_bodies<Form::box>},
          {"cylinder", groups, read_bodies<Form::cylinder>},
          {"sphere", groups, read_bodies<Form::sphere>},
          {"open_space", groups, read_bodies<Form::open_space>}};
}

}  // namespace equipot::input
