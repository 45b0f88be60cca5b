// [dipoles]: the sources in a head.
#include <fmt/format.h>

#include <algorithm>

#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/input/formats/foreign.h"
#include "equipot/input/formats/surfaces.h"
#include "equipot/input/formats/table.h"
#include "equipot/input/head/cortex.h"
#include "equipot/input/head/layout_record.h"
#include "equipot/input/head/readers.h"
#include "equipot/input/head/registration.h"
#include "equipot/input/head/source_space.h"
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

/// Dipoles as one file gives them.
struct GivenDipoles {
  std::string source;
  std::vector<std::size_t> lines;  // None for the vertices of a surface.
  std::vector<Vec3> positions, moments;
  std::vector<Vec3> normals{};  // Of a surface, if each of its vertices has one.
};

const TransformKeys& dipole_transform() {
  static const TransformKeys keys("dipoles");
  return keys;
}

GivenDipoles table_dipoles(const Entry& entry, const LengthUnit& unit, const std::optional<AffineMap>& map) {
  if (entry.is(Value::Type::string)) {
    refuse_foreign_format(entry.file());
  }
  const Table table = read_table(entry, dipole_format(), unit);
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

/// Positions in metres that are read as millimetres gather in a spot, which is the origin until a transform
/// moves it.
void warn_of_shrunken_sources(const Entry& source, const std::vector<Vec3>& positions, const Head& head,
                              const LengthUnit& unit) {
  const double spot = 3e-3 * head.radius();  // A thousandth of the head's length, and a little more.
  Box box = Box::around(positions);
  if (box.longest_side() == 0) {
    box.include(Vec3());
  }
  if (const double extent = box.longest_side(); extent > 0 && extent < spot) {
    log_warning(
        fmt::format("{}: every dipole is within {} of {}; if that is not meant, set dipoles.length_unit",
                    source.path(), shown_roughly(norm(box.high - box.low), unit), shown(box.low, unit)));
  }
}

enum class Remedy { refuse, move, drop };

/// Takes dipoles into the case, and deals with those that lie where none may.
class Admission {
 public:
  Admission(const SourceSpace& space, Remedy remedy, Case& result)
      : space_(space), remedy_(remedy), dipoles_(result.dipoles), unit_(result.length_unit) {}

  void add(const GivenDipoles& given) {
    record_positions("dipoles", given.positions);
    const std::vector<SourceSpace::Stray> strays = space_.strays(given.positions, remedy_ == Remedy::move);
    auto stray = strays.begin();
    for (std::size_t k = 0; k < given.positions.size(); ++k) {
      ++count_;
      std::optional<Vec3> place = given.positions[k];
      if (stray != strays.end() && stray->index == k) {
        place = stray++->place;
        if (remedy_ == Remedy::move && !place) {
          throw InputError(complaint(given, k) +
                           ". No allowed place was found near it; lower dipoles.margin, or drop it");
        }
        if (++strays_ == 1 || remedy_ == Remedy::refuse) {
          complaints_.push_back(complaint(given, k));
        }
      }
      if (place) {
        dipoles_.positions.push_back(*place);
        if (!given.moments.empty()) {
          dipoles_.moments.push_back(given.moments[k]);
        }
        if (!given.normals.empty()) {
          dipoles_.normals.push_back(given.normals[k]);
        }
        if (remedy_ != Remedy::refuse) {
          dipoles_.numbers.push_back(static_cast<double>(count_));
          dipoles_.moved.push_back(norm(*place - given.positions[k]));
        }
      }
    }
  }

  void report() const {
    if (strays_ == 0) {
      return;
    }
    if (remedy_ == Remedy::refuse && strays_ > 1) {
      std::for_each(complaints_.begin(), complaints_.end(), log_line);
    }
    if (remedy_ == Remedy::refuse || dipoles_.positions.empty()) {
      throw InputError(
          strays_ == 1 ? complaints_[0]
                       : fmt::format("{}. In all, {} of the {} dipoles are misplaced{}", complaints_[0],
                                     strays_, count_,
                                     remedy_ == Remedy::refuse
                                         ? ", as the log lists; dipoles.outside can \"move\" or \"drop\" them"
                                         : ""));
    }
    const double farthest = *std::max_element(dipoles_.moved.begin(), dipoles_.moved.end());
    log_line(remedy_ == Remedy::drop ? fmt::format("Dropped {} of {} dipoles as misplaced", strays_, count_)
                                     : fmt::format("Moved {} of {} dipoles into place, by up to {}", strays_,
                                                   count_, shown(farthest, unit_)));
  }

 private:
  std::string complaint(const GivenDipoles& given, std::size_t k) const {
    const std::string origin =
        given.lines.empty() ? fmt::format(": vertex {}", k) : fmt::format(":{}", given.lines[k]);
    return fmt::format("{}{}: the dipole at {} {}", given.source, origin, shown(given.positions[k], unit_),
                       space_.objection(given.positions[k]));
  }

  const SourceSpace& space_;
  Remedy remedy_;
  Dipoles& dipoles_;
  const LengthUnit& unit_;
  std::size_t count_ = 0, strays_ = 0;
  std::vector<std::string> complaints_;  // Of all strays if they are refused, and else of the first.
};

std::vector<Vec3> grid_dipoles(const Entry& root, const Head& head, const SourceSpace& space,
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
  std::vector<Vec3> points = space.grid(spacing);
  if (points.empty()) {
    entry.fail(
        "no point of this grid is in dipoles.tissues; use a finer spacing, or a smaller dipoles.margin");
  }
  record_positions("dipoles", points);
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
  Admission admission(space, static_cast<Remedy>(root[outside_key].choice({"refuse", "move", "drop"})),
                      result);
  Dipoles& dipoles = result.dipoles;
  if (form == 3) {
    if (const Entry transform = dipole_transform().entry(root)) {
      transform.fail("a grid is made in the head's frame; remove this key");
    }
    dipoles.positions = grid_dipoles(root, head, space, unit);
  } else if (form == 2) {
    const std::vector<Entry> files = source.one_or_more(limits::layers);
    std::vector<Surface> surfaces = read_cortex(root, source, dipole_transform(), head, space, unit, result);
    for (std::size_t k = 0; k < files.size(); ++k) {
      admission.add(cortex_dipoles(files[k], std::move(surfaces[k]), moment));
    }
    if (dipoles.normals.size() != dipoles.positions.size()) {
      dipoles.normals.clear();
    }
  } else {
    admission.add(
        table_dipoles(source, unit, dipole_transform().read(root, {unit}, head.frame, result.length_unit)));
  }
  admission.report();
  if (dipoles.positions.size() > limits::dipoles) {
    source.fail(
        fmt::format("this gives {} dipoles; the limit is {}", dipoles.positions.size(), limits::dipoles));
  }
  warn_of_shrunken_sources(source, dipoles.positions, head, result.length_unit);
  result.output.field_source =
      root[field_source_key].integer(1, static_cast<int>(dipoles.source_count())) - 1;
}

}  // namespace equipot::input
