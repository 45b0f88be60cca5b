#include "equipot/input/head/maps.h"

#include <fmt/format.h>

#include <algorithm>

#include "equipot/base/log.h"
#include "equipot/base/together.h"
#include "equipot/input/formats/nifti_file.h"
#include "equipot/input/formats/surfaces.h"
#include "equipot/input/head/cortex.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/schema/units.h"
#include "equipot/input/tags.h"
#include "equipot/model/field_maps.h"
#include "equipot/model/magnetics.h"
#include "equipot/model/stimulation.h"

namespace equipot::input {
namespace {

constexpr Key maps_key{"maps", "table", Key::optional, "A surface, tissues or both."};
constexpr Key map_surface_key{"maps.surface", "path or list", Key::optional,
                              "The field is given at the vertices of these surfaces, such as the middle of "
                              "each hemisphere's cortex."};
constexpr Key map_tissues_key{"maps.tissues", "text or list", Key::optional,
                              "The field is given at the centres of the voxels in these materials."};
constexpr Key map_grid_key{"maps.grid", "number or path", Key::optional,
                           "The voxels: the spacing of a cubic grid, or a NIfTI image in the head's frame. "
                           "Without it, those of the head's label volume."};
constexpr Key map_quantile_key{"maps.quantile", "number", "0.95",
                               "The share of each map's places that must meet the tolerance, from 0.5 to 1."};
constexpr Key map_unit_key{"maps.length_unit", "text", Key::optional,
                           "Replaces `length_unit` under `[maps]` and in the files named there."};

constexpr std::size_t most_map_places = 20'000'000;
/// A few vertices fall on interfaces by chance, as on the faces of voxels. With more, the surface is one.
constexpr double most_share_on_interfaces = 0.2;
/// Over the head's radius. Places are moved by this, in no special direction, so that one on an interface has
/// the material and the field of the same side.
constexpr Vec3 map_nudge{4.8e-7, 6e-7, 6.4e-7};

const TransformKeys& map_transform() {
  static const TransformKeys keys("maps");
  return keys;
}

void add_map_part(const Entry& file, Surface surface, const Head& head, const LengthUnit& unit,
                  FieldMaps& maps) {
  if (surface.vertices.size() == 3 * surface.triangles.size()) {
    file.fail("the triangles share no vertices, as in STL, so these have no normals; use another format");
  }
  orient_outwards(surface);
  const std::vector<Vec3> normals = surface.vertex_normals();
  const auto first = static_cast<int>(maps.surface.vertices.size());
  const int part = maps.parts.empty() ? 0 : maps.parts.back() + 1;
  for (std::size_t k = 0; k < surface.vertices.size(); ++k) {
    const Vec3& vertex = maps.surface.vertices.emplace_back(surface.vertices[k]);
    maps.parts.push_back(part);
    if (head.material_at(vertex + map_nudge * head.radius()) < 0) {
      file.fail(
          fmt::format("vertex {} at {} is outside the conductor; check maps.length_unit and "
                      "maps.transform",
                      k, shown(vertex, unit)));
    }
    if (norm(normals[k]) == 0) {
      file.fail(fmt::format("vertex {} has no normal, as if it were in no triangle; remove it", k));
    }
  }
  for (const auto& [a, b, c] : surface.triangles) {
    maps.surface.triangles.push_back({first + a, first + b, first + c});
  }
}

void read_map_surface(const Entry& root, const Head& head, const LengthUnit& unit, const Case& result,
                      FieldMaps& maps) {
  // A thousandth of the head's length, and a little more: what is left of metres that are read as mm.
  constexpr double shrunken_extent = 3e-3;
  const Entry entry = root[map_surface_key];
  const SourceSpace anywhere(head, std::vector<bool>(result.materials.size(), true), 0, result);
  const std::vector<Surface> surfaces =
      read_cortex(root, entry, map_transform(), head, anywhere, unit, result);
  const std::vector<Entry> files = entry.one_or_more(limits::layers);
  for (std::size_t k = 0; k < files.size(); ++k) {
    if (const double extent = Box::around(surfaces[k].vertices).longest_side();
        extent < shrunken_extent * head.radius()) {
      files[k].fail(fmt::format("this surface is only {} long; set maps.length_unit",
                                shown_roughly(extent, result.length_unit)));
    }
    add_map_part(files[k], surfaces[k], head, result.length_unit, maps);
    if (misplaced_share({surfaces[k]}, AffineMap(), anywhere) > most_share_on_interfaces) {
      files[k].fail(
          "this surface lies on an interface, where the field jumps; give one inside a tissue, such as the "
          "middle of the cortex");
    }
  }
}

Lattice cubic_map_grid(const Entry& entry, const Head& head, const LengthUnit& unit) {
  const double spacing = entry.positive() * unit.metres;
  const Box box = head.bounds();
  const Vec3 steps = (box.high - box.low) / spacing + Vec3(1, 1, 1);
  if (steps[0] * steps[1] * steps[2] > limits::grid_points) {
    entry.fail(fmt::format(
        "this makes {:.2g} voxels in the box around the head, and the limit is {:g}; use a wider spacing",
        steps[0] * steps[1] * steps[2], limits::grid_points));
  }
  Lattice lattice;
  for (int axis = 0; axis < 3; ++axis) {
    const double through = head.grid_origin()[axis];
    lattice.origin[axis] = through + spacing * std::ceil((box.low[axis] - through) / spacing);
    lattice.size[axis] = static_cast<int>(steps[axis]);
    lattice.steps[axis][axis] = spacing;
  }
  return lattice;
}

Lattice read_map_grid(const Entry& root, const Head& head, const LengthUnit& unit, const Case& result) {
  const Entry entry = root[map_grid_key];
  const auto* anatomy = std::get_if<Anatomy>(&result.geometry);
  if (!entry && anatomy != nullptr && std::holds_alternative<Voxels>((*anatomy)->body)) {
    // The head's own lattice may be coarsened.
    return read_nifti(geometry_file(root), geometry_unit(root, result).metres, 1, head.comm).lattice;
  }
  if (!entry) {
    entry.fail("this key is missing; give the spacing of the voxels, or a NIfTI image whose grid they take");
  }
  if (entry.is(Value::Type::string) && !parse_number(entry.value().text)) {
    return read_nifti(entry.file(), unit.metres, 1, head.comm).lattice;
  }
  return cubic_map_grid(entry, head, unit);
}

Vec3 place_of_voxel(const Lattice& lattice, std::size_t voxel, const Head& head) {
  return lattice.center(lattice.index(voxel)) + map_nudge * head.radius();
}

void read_map_volume(const Entry& root, const Head& head, const LengthUnit& unit, const Case& result,
                     FieldMaps& maps) {
  const Entry tissues = root[map_tissues_key];
  const std::vector<bool> is_wanted = material_set(tissues, result);
  const Box box = head.bounds();
  maps.lattice = read_map_grid(root, head, unit, result);
  std::vector<std::size_t> own;
  const Run run = equal_run(head.comm, maps.lattice.count());
  for (std::size_t voxel = run.first; voxel < run.end && own.size() <= most_map_places; ++voxel) {
    const Vec3 x = place_of_voxel(maps.lattice, voxel, head);
    if (const int material = box.holds(x) ? head.material_at(x) : no_material;
        material >= 0 && is_wanted[material]) {
      own.push_back(voxel);
    }
  }
  meet(head.comm);
  if (sum_over(head.comm, static_cast<double>(own.size())) > most_map_places) {
    tissues.fail(fmt::format("these hold over {} voxels; give a coarser maps.grid", most_map_places));
  }
  maps.voxels = {head.comm, std::move(own)};
  if (maps.voxels.empty()) {
    tissues.fail("no voxel has its centre in these; give a finer maps.grid, or check its unit and frame");
  }
}

void list_places(const Head& head, FieldMaps& maps) {
  const std::vector<Vec3>& vertices = maps.surface.vertices;
  meet(head.comm);
  maps.places = made_together(head.comm, vertices.size() + maps.voxels.size(), [&](std::size_t k) {
    return k < vertices.size() ? vertices[k] + map_nudge * head.radius()
                               : place_of_voxel(maps.lattice, maps.voxels[k - vertices.size()], head);
  });
  maps.materials = made_together(head.comm, maps.places.size(),
                                 [&](std::size_t k) { return head.material_at(maps.places[k]); });
}

void check_field_to_map(const Entry& table, const Case& result) {
  if (!result.stimulation && result.study != StudyKind::tms) {
    table.fail("maps show the field of [patches], a [cap] or a [coil], and there is none; remove this table");
  }
  if (!result.frequencies.empty()) {
    table.fail("maps are for direct current; remove `frequency`, or use [points]");
  }
  if (result.stimulation && !result.stimulation->has_current() && !result.stimulation->wants_basis) {
    table.fail("maps show the field of currents, and there are none; give some, or set output.basis = true");
  }
}

}  // namespace

KeyGroup map_keys() {
  return map_transform().added_to(
      {"Maps",
       "The electric field of patches or of a TMS coil on a cortex and in voxels. The transform moves the "
       "surfaces. See [Maps of the field](stimulation.md#maps-of-the-field).",
       {maps_key, map_surface_key, map_tissues_key, map_grid_key, map_quantile_key, map_unit_key}});
}

void read_maps(const Entry& root, const Head& head, Case& result) {
  const Entry table = root[maps_key];
  if (!table) {
    return;
  }
  check_field_to_map(table, result);
  if (!any_given({root[map_surface_key], root[map_tissues_key]})) {
    table.fail("this names no place; give maps.surface or maps.tissues");
  }
  const auto maps = std::make_shared<FieldMaps>();
  const LengthUnit unit = root[map_unit_key].length_unit_or(result.length_unit);
  maps->quantile = root[map_quantile_key].between(0.5, 1);
  if (root[map_surface_key]) {
    read_map_surface(root, head, unit, result, *maps);
  } else if (const Entry transform = map_transform().entry(root)) {
    transform.fail("this moves maps.surface, and there is none; remove it");
  }
  if (root[map_tissues_key]) {
    read_map_volume(root, head, unit, result, *maps);
  } else {
    refuse_keys(root, {map_grid_key}, "this needs maps.tissues; give those, or remove it");
  }
  list_places(head, *maps);
  log_line(fmt::format("The maps have {} vertices and {} voxels", maps->surface.vertices.size(),
                       maps->voxels.size()));
  result.maps = maps;
}

void check_maps_of_coil(const Entry& root, const Magnetics& tms, const Case& result) {
  if (result.maps && tms.search) {
    root[maps_key].fail(
        "a search gives no map; remove this table, and map the best placement in another run");
  }
  if (!result.maps || tms.coil.samples.values.empty()) {
    return;
  }
  for (const Placement& placement : tms.placements) {
    for (const Vec3& place : result.maps->places) {
      if (!tms.coil.samples.covers(placement.to_coil(place))) {
        root[maps_key].fail(fmt::format(
            "the coil's file has no samples at {}; map fewer tissues, or give the coil as dipoles",
            shown(place, result.length_unit)));
      }
    }
  }
}

}  // namespace equipot::input
