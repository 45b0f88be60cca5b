// [electrodes] and [points]: where the potential of a head is wanted.
#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <numeric>

#include "equipot/input/head/readers.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"
#include "equipot/model/stimulation.h"

namespace equipot::input {
namespace {

constexpr Key electrode_file_key{"electrodes.file", "path", Key::optional,
                                 "A table with the columns `name,x,y,z`, or a montage file. Each electrode "
                                 "is moved to the nearest point of the "
                                 "outer surface."};
constexpr Key electrode_rows_key{"electrodes.rows", "list of rows", Key::optional,
                                 "Instead: the same table in the case, as in `[[\"Cz\", 0, 0, 92]]`."};
constexpr Key montage_key{
    "electrodes.montage", "text", Key::optional,
    "Instead: `10-20` (21 electrodes) or `10-10` (72), with +x to the right, +y to the nose and +z up."};
constexpr Key electrode_unit_key{"electrodes.length_unit", "text", Key::optional,
                                 "Replaces `length_unit` for these positions."};
constexpr Key reference_key{
    "electrodes.reference", "text", "\"average\"",
    "What is subtracted from every electrode: `average`, `none` or an electrode's name."};
constexpr Key point_file_key{"points.file", "path", Key::optional,
                             "A table with the columns `name,x,y,z`. Each point is evaluated where it is, "
                             "inside or outside the head. The "
                             "mean over the outer surface is zero."};
constexpr Key point_rows_key{"points.rows", "list of rows", Key::optional,
                             "Instead: the same table in the case."};
constexpr Key point_unit_key{"points.length_unit", "text", Key::optional,
                             "Replaces `length_unit` for these positions."};

void read_reference(const Entry& entry, Electrodes& electrodes) {
  std::vector<std::string> choices{"average", "none"};
  for (const Sensor& sensor : electrodes.sensors) {
    choices.push_back(sensor.name);
  }
  const std::size_t index = entry.choice(choices);
  electrodes.reference = static_cast<Electrodes::Reference>(std::min<std::size_t>(index, 2));
  electrodes.reference_electrode = std::max<std::size_t>(index, 2) - 2;
  if (electrodes.sensors.size() == 1 && electrodes.reference != Electrodes::Reference::none) {
    entry.fail("a single electrode would read zero against itself; add another, or use \"none\"");
  }
}

/// The potential is infinite at a dipole. Sorting along a skew direction keeps grids of both from being slow.
void check_clear_of_dipoles(const Montage& points, const Case& result, double distance) {
  const Vec3 direction{0.5773, 0.3817, 0.7213};
  const std::vector<Vec3>& dipoles = result.dipoles.positions;
  std::multimap<double, std::size_t> sorted;
  for (std::size_t dipole = 0; dipole < dipoles.size(); ++dipole) {
    sorted.emplace(dot(dipoles[dipole], direction), dipole);
  }
  for (std::size_t i = 0; i < points.sensors.size(); ++i) {
    const auto& [name, position] = points.sensors[i];
    const double along = dot(position, direction);
    for (auto near = sorted.lower_bound(along - distance);
         near != sorted.end() && near->first <= along + distance; ++near) {
      if (norm(dipoles[near->second] - position) <= distance) {
        fail_at(
            points.source, points.lines[i],
            fmt::format("point {} at {} is on dipole {}, where the potential is infinite; move or remove it",
                        excerpt(name), shown(position, result.length_unit), near->second + 1));
      }
    }
  }
}

}  // namespace

KeyGroup sensor_keys() {
  return {"Electrodes and points",
          "A case of dipoles needs electrodes, points or MEG sensors, and may have them all.",
          {electrode_file_key, electrode_rows_key, montage_key, electrode_unit_key, reference_key,
           point_file_key, point_rows_key, point_unit_key}};
}

void read_sensors(const Entry& root, const Head& head, Case& result) {
  const std::vector<Entry> electrodes{root[electrode_file_key], root[electrode_rows_key], root[montage_key]};
  if (any_given(electrodes)) {
    const std::size_t form = one_of(electrodes);
    if (result.stimulation) {
      electrodes[form].fail(
          "point electrodes do not go with [patches]; make each a patch without a current, or a point");
    }
    const LengthUnit unit = root[electrode_unit_key].length_unit_or(result.length_unit);
    const Montage montage = form == 2 ? standard_montage(electrodes[form].choice({"10-20", "10-10"}) == 1)
                                      : read_montage(electrodes[form], unit);
    check_names(montage);
    result.electrodes = place_on_head(montage, head, result.length_unit);
    read_reference(root[reference_key], result.electrodes);
  }
  const std::vector<Entry> points{root[point_file_key], root[point_rows_key]};
  if (any_given(points)) {
    if (result.stimulation && !result.stimulation->has_current()) {
      points[one_of(points)].fail(
          "points give the field of the patches' currents, and there are none; give some, or remove this "
          "key");
    }
    const LengthUnit unit = root[point_unit_key].length_unit_or(result.length_unit);
    Montage table =
        positions_of(read_table(points[one_of(points)], position_format(limits::points), unit), "P");
    check_names(table);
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
      !result.magnetics) {
    root.fail(
        "there is nothing to compute; give electrodes.file, electrodes.montage, meg.file or points.file");
  }
}

}  // namespace equipot::input
