// [dipoles]: the sources in a head.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "equipot/base/log.h"
#include "equipot/input/formats/foreign.h"
#include "equipot/input/formats/surfaces.h"
#include "equipot/input/formats/table.h"
#include "equipot/input/head/cortex.h"
#include "equipot/input/head/layout_record.h"
#include "equipot/input/head/readers.h"
#include "equipot/input/head/registration.h"
#include "equipot/input/head/source_admission.h"
#include "equipot/input/schema/limits.h"

namespace equipot::input {
namespace {

constexpr Key dipole_file_key{"dipoles.file", "path", Key::optional,
                              "A table. Columns `x,y,z,qx,qy,qz`, with moments in A·m, give potentials; "
                              "`x,y,z` alone give a lead field."};
constexpr Key dipole_rows_key{"dipoles.rows", "list of rows", Key::optional,
                              "Instead: the same table in the case, as in `[[0, 0, 60, 0, 0, 1e-8]]`."};
constexpr Key cortex_key{
    "dipoles.surface", "path or list", Key::optional,
    "Instead: the vertices of these surfaces, such as the two hemispheres. They give a lead field."};
constexpr Key normal_moment_key{
    "dipoles.normal_moment", "number", Key::optional,
    "A·m. With `surface`: potentials of dipoles along the outward normals, in place of a lead field."};
constexpr Key grid_key{"dipoles.grid", "number", Key::optional,
                       "Instead: a lead field on a cubic grid of this spacing, which fills `tissues`."};
constexpr Key tissues_key{"dipoles.tissues", "text or list", Key::optional,
                          "The materials in which dipoles may lie. Without it, all; a grid needs it."};
constexpr Key margin_key{"dipoles.margin", "number", Key::optional,
                         "The distance that dipoles keep from the border of `tissues`."};
constexpr Key outside_key{"dipoles.outside", "text", "\"refuse\"",
                          "For dipoles that lie elsewhere: `refuse` lists them and stops, `move` takes each "
                          "to the nearest allowed place, and `drop` leaves them out."};
constexpr Key dipole_unit_key{"dipoles.length_unit", "text", Key::optional,
                              "Replaces `length_unit` under `[dipoles]` and in the files named there."};
constexpr Key field_source_key{"output.field_source", "integer", "1",
                               "The source whose field is written, counted from 1. A lead field has three "
                               "for each position: x, y and z."};

constexpr std::size_t first_moment_column = 3;

TableFormat dipole_format() {
  return {{{{"x"}, Quantity::length},
           {{"y"}, Quantity::length},
           {{"z"}, Quantity::length},
           {{"qx", "px", "mx"}, Quantity::moment, false},
           {{"qy", "py", "my"}, Quantity::moment, false},
           {{"qz", "pz", "mz"}, Quantity::moment, false}},
          {{0, 1, 2}, {0, 1, 2, 3, 4, 5}},
          limits::dipoles};
}

const TransformKeys& dipole_transform() {
  static const TransformKeys keys("dipoles");
  return keys;
}

GivenDipoles table_dipoles(const Entry& entry, const LengthUnit& unit, const std::optional<AffineMap>& map,
                           MPI_Comm comm) {
  if (entry.is(Value::Type::string)) {
    refuse_foreign_format(entry.file());
  }
  const Table table = read_table_part(entry, dipole_format(), unit, comm);
  const bool has_moments = table.columns[first_moment_column].present ||
                           table.columns[first_moment_column + 1].present ||
                           table.columns[first_moment_column + 2].present;
  GivenDipoles given{table.source, table.lines, {}, {}};
  for (std::size_t row = 0; row < table.rows(); ++row) {
    given.positions.push_back(table.vector(row, 0));
    if (has_moments && norm(given.moments.emplace_back(table.vector(row, first_moment_column))) == 0) {
      table.fail(
          row, "the dipole's moment is zero; give qx, qy and qz in A.m, or only x, y and z for a lead field");
    }
  }
  if (map) {
    std::transform(given.positions.begin(), given.positions.end(), given.positions.begin(), *map);
    std::transform(given.moments.begin(), given.moments.end(), given.moments.begin(), map->rotation());
  }
  return given;
}

GivenDipoles cortex_dipoles(const Entry& file, Surface surface, const Entry& moment) {
  GivenDipoles given{file.file().string(), {}, surface.vertices, {}};
  if (surface.vertices.size() == 3 * surface.triangles.size()) {
    if (moment) {
      file.fail("the triangles share no vertices, as in STL, so these have no normals; use another format");
    }
    return given;
  }
  orient_outwards(surface);
  given.normals = surface.vertex_normals();
  for (std::size_t vertex = 0; vertex < given.normals.size(); ++vertex) {
    if (norm(given.normals[vertex]) == 0) {
      if (moment) {
        file.fail(fmt::format("vertex {} is in no triangle, so it has no normal; remove it", vertex));
      }
      given.normals.clear();
    } else if (moment) {
      given.moments.push_back(given.normals[vertex] * moment.positive());
    }
  }
  return given;
}

/// The ranks divide the vertices of all surfaces together.
std::vector<GivenDipoles> cortex_parts(const std::vector<Entry>& files, std::vector<Surface> surfaces,
                                       const Entry& moment, MPI_Comm comm) {
  std::size_t count = 0;
  for (const Surface& surface : surfaces) {
    count += surface.vertices.size();
  }
  const Run own = equal_run(comm, count);
  std::vector<GivenDipoles> parts;
  for (std::size_t k = 0, first = 0; k < files.size(); ++k) {
    GivenDipoles& given = parts.emplace_back(cortex_dipoles(files[k], std::move(surfaces[k]), moment));
    const std::size_t end = first + given.positions.size();
    const Run run{std::clamp(own.first, first, end) - first, std::clamp(own.end, first, end) - first};
    for (std::vector<Vec3>* list : {&given.positions, &given.moments, &given.normals}) {
      *list = list->empty() ? *list : std::vector(list->data() + run.first, list->data() + run.end);
    }
    given.first_vertex = run.first;
    first = end;
  }
  return parts;
}

/// Positions in metres that are read as millimetres gather in a spot, which is the origin until a transform
/// moves it.
void warn_of_shrunken_sources(const Entry& source, const MachineList<Vec3>& positions, const Head& head,
                              const LengthUnit& unit) {
  const double spot = 3e-3 * head.radius();  // A thousandth of the head's length, and a little more.
  Box box;
  std::for_each(positions.begin(), positions.end(), [&](const Vec3& x) { box.include(x); });
  if (box.longest_side() == 0) {
    box.include(Vec3());
  }
  if (const double extent = box.longest_side(); extent > 0 && extent < spot) {
    log_warning(
        fmt::format("{}: every dipole is within {} of {}; if that is not meant, set dipoles.length_unit",
                    source.path(), shown_roughly(norm(box.high - box.low), unit), shown(box.low, unit)));
  }
}

MachineList<Vec3> grid_dipoles(const Entry& root, const Head& head, const SourceSpace& space,
                               const LengthUnit& unit) {
  const Entry entry = root[grid_key];
  const double spacing = entry.positive() * unit.metres;
  root[tissues_key].value();
  const Vec3 steps = (head.bounds().high - head.bounds().low) / spacing + Vec3(1, 1, 1);
  if (steps[0] * steps[1] * steps[2] > limits::grid_points) {
    entry.fail(fmt::format(
        "this makes {:.2g} points in the box around the head, and the limit is {:g}; use a wider spacing",
        steps[0] * steps[1] * steps[2], limits::grid_points));
  }
  MachineList<Vec3> points = space.grid(spacing);
  if (points.empty()) {
    entry.fail(
        "no point of this grid is in dipoles.tissues; use a finer spacing, or a smaller dipoles.margin");
  }
  if (is_recording_layout()) {
    record_positions("dipoles", {points.begin(), points.end()});
  }
  log_line(fmt::format("The grid has {} points in its tissues", points.size()));
  return points;
}

}  // namespace

KeyGroup dipole_keys() {
  return dipole_transform().added_to(
      {"Dipoles",
       "A dipole may lie in any layer, but not on an interface.",
       {dipole_file_key, dipole_rows_key, cortex_key, normal_moment_key, grid_key, tissues_key, margin_key,
        outside_key, dipole_unit_key, field_source_key}});
}

void read_dipoles(const Entry& root, const Head& head, Case& result) {
  const std::vector<Entry> sources{root[dipole_file_key], root[dipole_rows_key], root[cortex_key],
                                   root[grid_key]};
  if (result.stimulation && !any_given(sources)) {
    return;
  }
  const std::size_t form = one_of(sources);
  const Entry& source = sources[form];
  const LengthUnit unit = root[dipole_unit_key].length_unit_or(result.length_unit);
  const Entry moment = root[normal_moment_key];
  if (moment && form != 2) {
    moment.fail("this needs dipoles.surface, whose normals it follows; remove it");
  }
  const double margin = root[margin_key] ? root[margin_key].non_negative() * unit.metres : 0;
  const SourceSpace space(head, material_set(root[tissues_key], result), margin, result);
  const auto remedy = static_cast<Remedy>(root[outside_key].choice({"refuse", "move", "drop"}));
  const auto admitted = [&](const auto& read) {
    return admit_dipoles(space, remedy, result.length_unit, head.comm, read);
  };
  Dipoles& dipoles = result.dipoles;
  if (form == 3) {
    if (const Entry transform = dipole_transform().entry(root)) {
      transform.fail("a grid is made in the head's frame; remove this key");
    }
    dipoles.positions = grid_dipoles(root, head, space, unit);
  } else if (form == 2) {
    const std::vector<Entry> files = source.one_or_more(limits::layers);
    std::vector<Surface> surfaces = read_cortex(root, source, dipole_transform(), head, space, unit, result);
    dipoles = admitted([&] { return cortex_parts(files, std::move(surfaces), moment, head.comm); });
  } else {
    const std::optional<AffineMap> map =
        dipole_transform().read(root, {unit}, head.frame, result.length_unit);
    dipoles = admitted([&] { return std::vector{table_dipoles(source, unit, map, head.comm)}; });
  }
  if (dipoles.positions.size() > limits::dipoles) {
    source.fail(
        fmt::format("this gives {} dipoles; the limit is {}", dipoles.positions.size(), limits::dipoles));
  }
  warn_of_shrunken_sources(source, dipoles.positions, head, result.length_unit);
  result.output.field_source =
      root[field_source_key].integer(1, static_cast<int>(dipoles.source_count())) - 1;
}

}  // namespace equipot::input
