// Puts electrodes on a head, after checking that the two are of one size and in one place.
#include <fmt/format.h>

#include <algorithm>

#include "equipot/base/log.h"
#include "equipot/input/head/readers.h"
#include "equipot/input/head/registration.h"
#include "equipot/input/schema/text.h"

namespace equipot::input {
namespace {

/// The misfit of a real cap on a sphere of its size is well below this.
constexpr double good_fit = 0.35;

double median_of(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

void check_size(const Montage& montage, const Head& head, const LengthUnit& case_unit) {
  const double given = cap_misfit(montage, head, 1);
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
    if (const double fit = cap_misfit(montage, head, unit.metres / montage.unit); fit < best) {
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
    const bool fits_tenth = cap_misfit(montage, head, 0.1) < good_fit;
    const bool fits_tenfold = cap_misfit(montage, head, 10) < good_fit;
    fail_at(
        montage.source, 0,
        finding + (fits_tenth || fits_tenfold
                       ? fmt::format(": the montage is 10 times too {}, in no known unit; rescale it",
                                     fits_tenth ? "large" : "small")
                       : "; give them in the head's coordinates, and their unit as electrodes.length_unit"));
  }
}

/// Directions fit a head of any size, so they would not show that its unit is wrong.
void check_head_size(const Head& head) {
  constexpr double smallest_radius = 3e-3;  // Metres; less than a mouse's.
  constexpr double largest_radius = 0.5;    // More than an elephant's.
  if (head.radius() < smallest_radius || head.radius() > largest_radius) {
    log_warning(fmt::format("the head is {:.3g} m wide, unlike any that wears a cap; check length_unit",
                            2 * head.radius()));
  }
}

void report_moves(const Montage& montage, const Electrodes& electrodes, const Head& head,
                  const LengthUnit& unit) {
  // In radii of the head. A registered cap is within 0.05, and one on a sphere of its size within 0.15.
  constexpr double doubtful_median = 0.15;
  constexpr double doubtful_move = 0.25;
  constexpr double absurd_median = 0.5;
  const auto [nearest, farthest] = std::minmax_element(electrodes.moved.begin(), electrodes.moved.end());
  const double median = median_of(electrodes.moved);
  const std::string finding = fmt::format(
      "the electrodes moved a median of {} to reach the surface, and {} moved {}",
      shown_roughly(median, unit), excerpt(electrodes.sensors[farthest - electrodes.moved.begin()].name),
      shown_roughly(*farthest, unit));
  // A cap that is only too wide, or too narrow, still lands where it should.
  const bool is_concentric = *farthest - *nearest < 0.01 * *farthest;
  if (median > absurd_median * head.radius() && !is_concentric) {
    fail_at(
        montage.source, 0,
        finding + ": the cap is beside the head; give it in the head's frame, or set electrodes.transform");
  }
  log_line(fmt::format("{}: {}", montage.source, finding));
  if (*farthest > doubtful_move * head.radius() || median > doubtful_median * head.radius()) {
    log_warning(
        fmt::format("{}: {}; check that the montage is aligned with the head", montage.source, finding));
  }
}

}  // namespace

double cap_misfit(const Montage& montage, const Head& head, double scale) {
  std::vector<double> distances;
  const std::size_t stride = 1 + montage.sensors.size() / 64;
  for (std::size_t i = 0; i < montage.sensors.size(); i += stride) {
    const Vec3 x = montage.sensors[i].position * scale;
    distances.push_back(norm(x - head.nearest_surface_point(x)) / head.radius());
  }
  std::sort(distances.begin(), distances.end());
  return distances[distances.size() / 2];
}

bool stands_for_directions(const Montage& montage, const Head& head) {
  const auto is_unit = [&](const Sensor& sensor) {
    return std::abs(norm(sensor.position) / montage.unit - 1) < 0.01;
  };
  return !montage.states_unit && std::all_of(montage.sensors.begin(), montage.sensors.end(), is_unit) &&
         cap_misfit(montage, head) > 0.2;
}

Electrodes place_on_head(const Montage& montage, const Head& head, const LengthUnit& case_unit) {
  const bool are_directions = montage.are_directions;
  if (are_directions) {
    check_head_size(head);
  } else {
    check_size(montage, head, case_unit);
  }
  Electrodes electrodes;
  for (std::size_t i = 0; i < montage.sensors.size(); ++i) {
    const auto& [name, given] = montage.sensors[i];
    // The centre of a cut head may lie on its surface.
    if (are_directions ? norm(given) == 0
                       : norm(given - head.center()) < 1e-9 * head.radius() &&
                             norm(given - head.nearest_surface_point(given)) > good_fit * head.radius()) {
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
  if (!are_directions) {
    report_moves(montage, electrodes, head, case_unit);
  }
  return electrodes;
}

}  // namespace equipot::input
