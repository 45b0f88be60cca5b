// Puts electrodes on a head, after checking that the two are of one size.
#include <fmt/format.h>

#include <algorithm>

#include "equipot/base/log.h"
#include "equipot/input/head/readers.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

/// The misfit of a real cap on a sphere of its size is well below this.
constexpr double good_fit = 0.35;

/// The median distance to the surface of the positions times `scale`, in radii of the head.
double misfit(const Montage& montage, const Head& head, double scale) {
  std::vector<double> distances;
  const std::size_t stride = 1 + montage.sensors.size() / 64;
  for (std::size_t i = 0; i < montage.sensors.size(); i += stride) {
    const Vec3 x = montage.sensors[i].position * scale;
    distances.push_back(norm(x - head.nearest_surface_point(x)) / head.radius());
  }
  std::sort(distances.begin(), distances.end());
  return distances[distances.size() / 2];
}

bool lies_on_unit_sphere(const Montage& montage) {
  return !montage.states_unit &&
         std::all_of(montage.sensors.begin(), montage.sensors.end(), [&](const Sensor& sensor) {
           return std::abs(norm(sensor.position) / montage.unit - 1) < 0.01;
         });
}

void check_size(const Montage& montage, const Head& head, const LengthUnit& case_unit) {
  const double given = misfit(montage, head, 1);
  if (given < 0.01) {
    return;
  }
  const std::string finding =
      fmt::format("the electrodes lie about {} from the surface of a head of radius {}",
                  shown(given * head.radius(), case_unit), shown(head.radius(), case_unit));
  const LengthUnit* likely = nullptr;
  // A shrunken montage gathers at the origin, which may itself lie near the surface: so compare fits.
  double best = given > 0.5 ? good_fit : given / 2;
  for (const LengthUnit& unit : length_units()) {
    if (const double fit = misfit(montage, head, unit.metres / montage.unit); fit < best) {
      best = fit;
      likely = &unit;
    }
  }
  if (likely != nullptr) {
    const double scale = likely->metres / montage.unit;
    fail_at(
        montage.source, 0,
        fmt::format("{}: the montage is {:.4g} times too {}. Its unit is likely {}; {}", finding,
                    std::max(scale, 1 / scale), scale > 1 ? "small" : "large", likely->name,
                    montage.states_unit ? "correct the unit that the file states"
                                        : fmt::format("set electrodes.length_unit = \"{}\"", likely->name)));
  }
  const auto is_central = [&](const Sensor& sensor) {
    return norm(sensor.position - head.center()) < 0.2 * head.radius();
  };
  if (given > 3 || std::all_of(montage.sensors.begin(), montage.sensors.end(), is_central)) {
    const bool fits_tenth = misfit(montage, head, 0.1) < good_fit;
    const bool fits_tenfold = misfit(montage, head, 10) < good_fit;
    fail_at(
        montage.source, 0,
        finding + (fits_tenth || fits_tenfold
                       ? fmt::format(": the montage is 10 times too {}, in no known unit; rescale it",
                                     fits_tenth ? "large" : "small")
                       : "; give them in the head's coordinates, and their unit as electrodes.length_unit"));
  }
}

}  // namespace

Electrodes place_on_head(const Montage& montage, const Head& head, const LengthUnit& case_unit) {
  const bool are_directions =
      montage.are_directions || (lies_on_unit_sphere(montage) && misfit(montage, head, 1) > 0.2);
  if (!are_directions) {
    check_size(montage, head, case_unit);
  }
  Electrodes electrodes;
  for (std::size_t i = 0; i < montage.sensors.size(); ++i) {
    const auto& [name, given] = montage.sensors[i];
    if (are_directions ? norm(given) == 0 : norm(given - head.center()) < 1e-9 * head.radius()) {
      fail_at(montage.source, montage.lines[i],
              fmt::format(
                  "electrode {} is at the centre of the head; give it a position on the scalp, or remove it",
                  excerpt(name)));
    }
    const Vec3 placed =
        are_directions ? head.surface_point_along(given / norm(given)) : head.nearest_surface_point(given);
    electrodes.sensors.push_back({name, placed});
    electrodes.moved.push_back(are_directions ? 0 : norm(placed - given));
  }
  const auto farthest = std::max_element(electrodes.moved.begin(), electrodes.moved.end());
  if (*farthest > 0.25 * head.radius()) {
    log_warning(fmt::format(
        "{}: electrode {} moved {} to reach the surface; check that the montage is aligned with the head",
        montage.source, excerpt(electrodes.sensors[farthest - electrodes.moved.begin()].name),
        shown(*farthest, case_unit)));
  }
  return electrodes;
}

}  // namespace equipot::input
