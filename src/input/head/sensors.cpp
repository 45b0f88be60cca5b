// [electrodes] and [points]: where the potential of a head is wanted.
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "equipot/base/log.h"
#include "equipot/base/names.h"
#include "equipot/input/head/layout_record.h"
#include "equipot/input/head/readers.h"
#include "equipot/input/head/registration.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"
#include "equipot/model/stimulation.h"

namespace equipot::input {
namespace {

constexpr Key electrode_file_key{"electrodes.file", "path", Key::optional,
                                 "A table with the columns `name,x,y,z`, or a montage file. Each electrode "
                                 "is moved to the nearest point of the "
                                 "outer surface. With `[patches]`, it only names places for them."};
constexpr Key electrode_rows_key{"electrodes.rows", "list of rows", Key::optional,
                                 "Instead: the same table in the case, as in `[[\"Cz\", 0, 0, 92]]`."};
constexpr Key montage_key{"electrodes.montage", "text", Key::optional,
                          "Instead: `10-20` (21 electrodes) or `10-10` (72), measured from "
                          "`geometry.fiducials`, or else as on a sphere."};
constexpr Key electrode_unit_key{"electrodes.length_unit", "text", Key::optional,
                                 "Replaces `length_unit` for these positions."};
constexpr Key cap_axes_key{"electrodes.axes", "text", Key::optional,
                           "The cap's axes, like `geometry.axes`. It is turned from these to the head's, "
                           "before any transform. Without it, they are found from the file."};
constexpr Key reference_key{
    "electrodes.reference", "text or list", "\"average\"",
    "What is subtracted from every electrode: `average`, `none`, an electrode's name, "
    "or the mean of a list of them, such as `[\"M1\", \"M2\"]`."};
constexpr Key point_file_key{"points.file", "path", Key::optional,
                             "A table with the columns `name,x,y,z`. Each point is evaluated where it is, "
                             "inside or outside the head. The "
                             "mean over the outer surface is zero."};
constexpr Key point_rows_key{"points.rows", "list of rows", Key::optional,
                             "Instead: the same table in the case."};
constexpr Key point_unit_key{"points.length_unit", "text", Key::optional,
                             "Replaces `length_unit` for these positions."};

const TransformKeys& cap_transform() {
  static const TransformKeys keys("electrodes", true);
  return keys;
}

const TransformKeys& point_transform() {
  static const TransformKeys keys("points");
  return keys;
}

void transform_cap(const Entry& root, const Head& head, const LengthUnit& unit, const LengthUnit& case_unit,
                   Montage& cap) {
  const Movable movable{unit, cap.fiducials, {}, positions_of(cap.sensors), &head};
  const auto map = cap_transform().read(root, movable, head.frame, case_unit);
  if (!map) {
    return;
  }
  // A fit gives directions a place and a size. A matrix only turns them.
  cap.are_directions = cap.are_directions && !cap_transform().is_fit(root);
  move_montage(cap.are_directions ? map->rotation() : *map, cap);
}

void warn_of_coincidence(const std::string& source, const std::vector<Sensor>& sensors, double distance) {
  std::vector<std::size_t> order(sensors.size());
  std::iota(order.begin(), order.end(), 0);
  const auto x = [&](std::size_t k) { return sensors[k].position[0]; };
  std::stable_sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) { return x(a) < x(b); });
  std::vector<std::string> pairs;
  for (auto a = order.begin(); a != order.end(); ++a) {
    for (auto b = a + 1; b != order.end() && x(*b) - x(*a) <= distance; ++b) {
      // Some caps list a site under both its old name and its new one.
      if (!find_site(sensors[*a].name, {sensors[*b].name}) &&
          norm(sensors[*a].position - sensors[*b].position) <= distance) {
        pairs.push_back(excerpt(sensors[*a].name) + " and " + excerpt(sensors[*b].name));
        break;
      }
    }
  }
  if (!pairs.empty()) {
    log_warning(fmt::format(
        "{}: electrodes {} coincide on the surface{}, and read the same; check their rows", source, pairs[0],
        pairs.size() > 1 ? fmt::format(", as do {} more", pairs.size() - 1) : ""));
  }
}

void read_reference(const Entry& entry, Electrodes& electrodes) {
  std::vector<std::string> choices = names_of(electrodes.sensors);
  if (entry.is(Value::Type::array)) {
    electrodes.reference = Electrodes::Reference::linked;
    for (const Entry& item : entry.items(limits::electrodes)) {
      const std::size_t index = chosen_site(item, choices);
      if (std::count(electrodes.linked.begin(), electrodes.linked.end(), index) > 0) {
        item.fail("this electrode is in the list already; name each once");
      }
      electrodes.linked.push_back(index);
    }
  } else {
    choices.insert(choices.begin(), {"average", "none"});
    const std::size_t index = chosen_site(entry, choices);
    electrodes.reference = static_cast<Electrodes::Reference>(std::min<std::size_t>(index, 2));
    electrodes.reference_electrode = std::max<std::size_t>(index, 2) - 2;
  }
  if (electrodes.sensors.size() == 1 && electrodes.reference != Electrodes::Reference::none) {
    entry.fail("a single electrode would read zero against itself; add another, or use \"none\"");
  }
}

/// The potential is infinite at a dipole. Sorting along a skew direction keeps grids of both from being slow.
void check_clear_of_dipoles(const Montage& points, const Case& result, double distance) {
  const Vec3 direction{0.5773, 0.3817, 0.7213};
  const MachineList<Vec3>& dipoles = result.dipoles.positions;
  std::vector<std::pair<double, std::size_t>> sorted;
  for (std::size_t point = 0; point < points.sensors.size(); ++point) {
    sorted.emplace_back(dot(points.sensors[point].position, direction), point);
  }
  std::sort(sorted.begin(), sorted.end());
  for (std::size_t dipole = 0; dipole < dipoles.size(); ++dipole) {
    const double along = dot(dipoles[dipole], direction);
    for (auto near =
             std::lower_bound(sorted.begin(), sorted.end(), std::pair(along - distance, std::size_t{0}));
         near != sorted.end() && near->first <= along + distance; ++near) {
      if (const auto& [name, position] = points.sensors[near->second];
          norm(dipoles[dipole] - position) <= distance) {
        fail_at(
            points.source, points.lines[near->second],
            fmt::format("point {} at {} is on dipole {}, where the potential is infinite; move or remove it",
                        excerpt(name), shown(position, result.length_unit), dipole + 1));
      }
    }
  }
}

}  // namespace

KeyGroup sensor_keys() {
  return point_transform().added_to(cap_transform().added_to(
      {"Electrodes and points",
       "A case of dipoles needs electrodes, points or MEG sensors, and may have them all.",
       {electrode_file_key, electrode_rows_key, montage_key, electrode_unit_key, cap_axes_key, reference_key,
        point_file_key, point_rows_key, point_unit_key}}));
}

std::optional<Montage> read_cap(const Entry& root, const Head& head, const Case& result) {
  const LengthUnit& case_unit = result.length_unit;
  const std::vector<Entry> forms{root[electrode_file_key], root[electrode_rows_key], root[montage_key]};
  const std::size_t form = any_given(forms) ? one_of(forms) : 2;
  const LengthUnit unit = root[electrode_unit_key].length_unit_or(case_unit);
  const Entry axes = root[cap_axes_key];
  const Entry transform = cap_transform().entry(root);
  if (form == 2) {
    if (axes || transform) {
      (axes ? axes : transform).fail("this applies only to electrodes.file or electrodes.rows; remove it");
    }
    return std::nullopt;
  }
  Montage cap = read_montage(forms[form], unit);
  check_names(cap);
  cap.are_directions = cap.are_directions || stands_for_directions(cap, head);
  if (axes) {
    turn_cap(read_axes(axes), head, cap);
  }
  if (cap.are_directions && !cap.fiducials && cap_transform().is_fit(root)) {
    if (const std::string own = axes ? head.frame.axes : found_cap_axes(cap); !own.empty()) {
      cap.fiducials = standard_fiducials(own, norm(cap.sensors.front().position));
    }
  }
  if (cap.are_directions && !transform && std::holds_alternative<Anatomy>(result.geometry)) {
    log_warning(fmt::format(
        "{}: this cap has only directions, which on a real or tilted head may land centimetres off; give "
        "geometry.fiducials and electrodes.transform.fit = \"scaled\"",
        cap.source));
  }
  record_cap(cap, head);  // In case the transform is refused.
  transform_cap(root, head, unit, case_unit, cap);
  record_cap(cap, head);
  if (!axes && !transform.is(Value::Type::string)) {
    if (const std::string found = check_cap_axes(head, static_cast<bool>(transform), cap); !found.empty()) {
      root.with_default(cap_axes_key, '"' + found + '"');
      turn_cap(found, head, cap);
      record_cap(cap, head);
    }
  }
  return cap;
}

void refuse_point_electrodes(const Entry& root, bool cap_is_used) {
  for (const Entry& entry : {root[montage_key], root[electrode_file_key], root[electrode_rows_key]}) {
    if (entry && (!cap_is_used || entry.path() == montage_key.path)) {
      entry.fail(
          "point electrodes do not go with [patches]; make each a patch without a current, or a point");
    }
  }
}

void read_electrodes(const Entry& root, const Head& head, Case& result) {
  if (result.stimulation) {
    return;
  }
  std::optional<Montage> cap = read_cap(root, head, result);
  if (const Entry system = root[montage_key]) {
    cap = standard_montage(system.choice({"10-20", "10-10"}) == 1, head, result);
    record_cap(*cap, head);
  }
  if (cap) {
    result.electrodes = place_on_head(*cap, head, result.length_unit);
    warn_of_coincidence(cap->source, result.electrodes.sensors, 1e-5 * head.radius());
    read_reference(root[reference_key], result.electrodes);
  }
}

void read_points(const Entry& root, const Head& head, Case& result) {
  const std::vector<Entry> points{root[point_file_key], root[point_rows_key]};
  if (any_given(points)) {
    if (result.stimulation && !result.stimulation->has_current() && !result.stimulation->wants_basis) {
      points[one_of(points)].fail(
          "points give the field of the patches' currents, and there are none; give some, or remove this "
          "key");
    }
    const LengthUnit unit = root[point_unit_key].length_unit_or(result.length_unit);
    Montage table =
        positions_of(read_table(points[one_of(points)], position_format(limits::points), unit), "P");
    check_names(table);
    if (const auto map = point_transform().read(root, {unit}, head.frame, result.length_unit)) {
      move_montage(*map, table);
    }
    record_positions("points", positions_of(table.sensors), names_of(table.sensors));
    for (std::size_t i = 0; i < table.sensors.size(); ++i) {
      const auto& [name, position] = table.sensors[i];
      // An electric field, like that of a dipole, jumps at interfaces.
      const std::string objection = result.study == StudyKind::tms ? head.objection_to_dipole(position)
                                                                   : head.objection_to_point(position);
      if (!objection.empty()) {
        fail_at(
            table.source, table.lines[i],
            fmt::format("point {} at {} {}", excerpt(name), shown(position, result.length_unit), objection));
      }
    }
    if (!result.stimulation) {
      check_clear_of_dipoles(table, result, 1e-9 * head.radius());
    }
    result.points = std::move(table.sensors);
  }
  if (result.electrodes.sensors.empty() && result.points.empty() && !result.stimulation &&
      !result.magnetics && !result.maps) {
    root.fail(
        "there is nothing to compute; give electrodes.file, electrodes.montage, meg.file or points.file");
  }
}

}  // namespace equipot::input
