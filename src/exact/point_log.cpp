#include "equipot/exact/point_log.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <optional>
#include <tuple>

#include "equipot/base/error.h"
#include "equipot/exact/cylinders.h"
#include "equipot/exact/planar_beds.h"
#include "equipot/model/point_array.h"

namespace equipot {
namespace {

[[noreturn]] void refuse_borehole(const char* key, const char* what) {
  throw InputError(
      fmt::format("{}: {} has no analytic solution. `equipot exact` takes point arrays in coaxial cylinders, "
                  "or in planar "
                  "beds without a hole; use `equipot run`",
                  key, what));
}

/// None if there is neither a hole nor invasion.
std::optional<Cylinders> as_cylinders(const Borehole& borehole) {
  const Bed& bed = borehole.beds.front();
  Cylinders cylinders{{}, bed.rt, bed.rv};
  for (const CaliperRow& row : borehole.caliper) {
    const CaliperRow& first = borehole.caliper.front();
    if (row.diameter != first.diameter || row.mud_resistivity != first.mud_resistivity) {
      refuse_borehole("geometry.caliper", "a hole that varies with depth");
    }
    cylinders.zones = {{row.diameter / 2, row.mud_resistivity}};
  }
  const auto is_invaded = [](const Bed& other) { return other.invasion_radius > 0; };
  if (cylinders.zones.empty() && std::none_of(borehole.beds.begin(), borehole.beds.end(), is_invaded)) {
    return std::nullopt;
  }
  const auto properties = [](const Bed& of) { return std::tie(of.rt, of.rv, of.invasion_radius, of.rxo); };
  for (const Bed& other : borehole.beds) {
    if (properties(other) != properties(bed)) {
      refuse_borehole("geometry.beds", "a hole or invasion through unlike beds");
    }
  }
  if (borehole.dip != 0 && bed.rv != bed.rt) {
    refuse_borehole("geometry.dip", "a hole or invasion in a dipping anisotropic bed");
  }
  if (is_invaded(bed)) {
    cylinders.zones.push_back({bed.invasion_radius, bed.rxo});
  }
  if (std::abs(borehole.tool.offset) >= cylinders.zones.front().radius) {
    refuse_borehole("tool.offset", "a tool on or beyond the wall of the innermost cylinder");
  }
  return cylinders;
}

/// U(M) - U(N) per ampere at each depth.
std::vector<double> array_readings(const Borehole& borehole, const std::optional<Cylinders>& cylinders,
                                   const PointArray& array, Fineness fineness) {
  std::vector<double> readings(borehole.depths.size());
  for (const PointElectrode& source : array.current) {
    for (const PointElectrode& sensor : array.measuring) {
      // By reciprocity it does not matter which of the two carries the current.
      const auto [upper, lower] = std::minmax(source.position, sensor.position);
      const std::vector<double> potentials =
          cylinders
              ? std::vector(readings.size(), cylinder_potential(*cylinders, std::abs(borehole.tool.offset),
                                                                lower - upper, fineness))
              : planar_bed_potentials(borehole, upper, lower, fineness);
      for (std::size_t row = 0; row < readings.size(); ++row) {
        readings[row] += source.sign * sensor.sign * potentials[row];
      }
    }
  }
  return readings;
}

}  // namespace

Results exact_point_log(const Borehole& borehole, double tolerance) {
  if (borehole.tool.arrays.empty() || borehole.tool.radius > 0) {
    refuse_borehole("tool", "a tool on a mandrel");
  }
  const std::optional<Cylinders> cylinders = as_cylinders(borehole);
  Results results;
  double worst = std::numeric_limits<double>::epsilon();
  for (const PointArray& array : borehole.tool.arrays) {
    const std::vector<double> fine = array_readings(borehole, cylinders, array, Fineness::fine);
    const std::vector<double> coarse = array_readings(borehole, cylinders, array, Fineness::coarse);
    Curve curve{array.name, {}, 1 / uniform_reading(array)};
    for (std::size_t row = 0; row < fine.size(); ++row) {
      curve.resistivity.push_back(fine[row] * curve.tool_constant);
      if (!std::isfinite(curve.resistivity.back())) {
        throw RunError(fmt::format("the reading of {} is not finite", array.name));
      }
      worst = std::max(worst, std::abs(coarse[row] / fine[row] - 1));
    }
    results.curves.push_back(std::move(curve));
  }
  results.report.estimated_error = worst;
  if (worst > tolerance) {
    results.report.shortfall = fmt::format(
        "the integrals do not converge beyond {:.1e}; lower the contrast, move the tool away from the wall, "
        "or "
        "raise accuracy.tolerance",
        worst);
  }
  return results;
}

}  // namespace equipot
