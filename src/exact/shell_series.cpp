#include "equipot/exact/shell_series.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <memory>

#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/exact/ellipsoids.h"
#include "equipot/exact/spheres.h"
#include "equipot/model/frequency_step.h"

namespace equipot {
namespace {

ShellConductivity shell_conductivity(const Material& material, double frequency) {
  const Tensor along_z = conductivity_tensor(material, {0, 0, 1});
  const bool is_scalar = along_z.xx == along_z.yy && along_z.xx == along_z.zz && along_z.xy == 0 &&
                         along_z.xz == 0 && along_z.yz == 0;
  if (std::holds_alternative<Tensor>(material.conductivity) && !is_scalar) {
    throw InputError(fmt::format(
        "materials.{}.conductivity: a tensor has no analytic solution; give a number or {{radial, "
        "tangential}}, or use `equipot run`",
        material.name));
  }
  const Complex displacement = displacement_conductivity(material.permittivity, frequency);
  return {along_z.zz + displacement, along_z.xx + displacement};
}

std::unique_ptr<ShellSeries> series_for(const Case& problem, const Shells& shells, double frequency,
                                        const std::vector<Vec3>& sensors) {
  std::vector<ShellConductivity> conductivities;
  std::vector<double> radii;
  for (const Layer& layer : shells.layers) {
    conductivities.push_back(shell_conductivity(problem.materials[layer.material], frequency));
    radii.push_back(layer.surface.semi_axes[0]);
  }
  if (!shells.are_concentric_spheres()) {
    const double tolerance = problem.accuracy.tolerance;
    return ellipsoid_series(shells, conductivities, sensors, tolerance * error_allowance(problem));
  }
  return sphere_series(radii, conductivities, sensors);
}

void check_dipole_places(const Case& problem, const Ellipsoid& outer, const std::vector<Sensor>& sensors) {
  for (std::size_t index = 0; index < problem.dipoles.positions.size(); ++index) {
    const Vec3& position = problem.dipoles.positions[index];
    if (outer.level(position) > 1 + 1e-14) {
      throw InputError(
          fmt::format("dipoles: dipole {} is outside the outer layer; move it inside", index + 1));
    }
    for (const Sensor& sensor : sensors) {
      if (norm(sensor.position - position) <= 1e-14 * outer.semi_axes[0]) {
        throw InputError(
            fmt::format("dipoles: dipole {} is at {}, where its potential is infinite; part them", index + 1,
                        sensor.name));
      }
    }
  }
}

/// The results of the electrodes or of the points, as they are filled in.
class GainTable {
 public:
  /// The table's sensors are `rows` of the gains, from `first` on.
  GainTable(const Case& problem, std::size_t first, std::size_t rows)
      : dipoles_(problem.dipoles), first_(first), rows_(rows), columns_(dipoles_.source_count()) {
    std::vector<std::size_t> shape{rows, dipoles_.positions.size()};
    if (problem.frequency_axis) {
      shape.insert(shape.begin(), problem.frequencies.size());
    }
    if (dipoles_.is_lead_field()) {
      shape.push_back(3);
    }
    if (rows > 0) {
      values = Array({frequencies_to_solve(problem).size(), rows, columns_}, !problem.frequencies.empty());
      values.shape = shape;
    }
  }

  /// Stores the sources of one position, and returns their worst relative error.
  double store(std::size_t frequency, std::size_t position, const std::vector<SensorGain>& gains,
               const Electrodes* reference) {
    double error_square = 0;
    double gain_square = 0;
    for (std::size_t row = first_; row < first_ + rows_; ++row) {
      error_square += gains[row].error * gains[row].error;
      gain_square += std::pow(magnitude(gains[row].value), 2);
    }
    const std::size_t per_position = dipoles_.is_lead_field() ? 3 : 1;
    double worst = 0;
    for (std::size_t source = position * per_position; source < (position + 1) * per_position; ++source) {
      const Vec3 moment = dipoles_.source_moment(source);
      std::vector<Complex> column(rows_);
      for (std::size_t row = 0; row < rows_; ++row) {
        column[row] = dot(gains[first_ + row].value, moment);
      }
      if (reference != nullptr && rows_ > 0) {
        // The standard lays out a complex number as its two parts.
        apply_reference(*reference, reinterpret_cast<double*>(column.data()), 2);
      }
      double square = 0;
      for (std::size_t row = 0; row < rows_; ++row) {
        values.set((frequency * rows_ + row) * columns_ + source, column[row]);
        square += std::norm(column[row]);
      }
      // A source that symmetry silences is judged against the position's other directions.
      constexpr double negligible_square = 1e-4;
      square = std::max(square, negligible_square * gain_square * dot(moment, moment));
      if (!std::isfinite(square + error_square)) {
        throw RunError(fmt::format("the series for dipole {} is not finite", position + 1));
      }
      worst = std::max(worst, square > 0 ? norm(moment) * std::sqrt(error_square / square) : 0);
    }
    return worst;
  }

  Array values;

 private:
  const Dipoles& dipoles_;
  std::size_t first_;
  std::size_t rows_;
  std::size_t columns_;
};

}  // namespace

double magnitude(const Vector3<Complex>& vector) {
  return std::sqrt(std::norm(vector[0]) + std::norm(vector[1]) + std::norm(vector[2]));
}

Vector3<Complex> free_space_gain(const Vec3& offset, Complex conductivity) {
  const double distance = norm(offset);
  return offset / (4 * pi * distance * distance * distance * conductivity);
}

Results exact_shell_potentials(const Case& problem, const Shells& shells) {
  const Ellipsoid& outer = shells.layers.back().surface;
  std::vector<Sensor> named = problem.electrodes.sensors;
  named.insert(named.end(), problem.points.begin(), problem.points.end());
  check_dipole_places(problem, outer, named);
  std::vector<Vec3> sensors(named.size());
  std::transform(named.begin(), named.end(), sensors.begin(),
                 [&](const Sensor& sensor) { return sensor.position - outer.center; });

  GainTable electrodes(problem, 0, problem.electrodes.sensors.size());
  GainTable points(problem, problem.electrodes.sensors.size(), problem.points.size());
  const std::vector<double> frequencies = frequencies_to_solve(problem);
  const MachineList<Vec3>& positions = problem.dipoles.positions;
  double worst = std::numeric_limits<double>::epsilon();
  std::size_t worst_position = 0;
  Progress progress("dipole positions", frequencies.size() * positions.size());
  for (std::size_t frequency = 0; frequency < frequencies.size(); ++frequency) {
    const auto series = series_for(problem, shells, frequencies[frequency], sensors);
    for (std::size_t position = 0; position < positions.size(); ++position) {
      const std::vector<SensorGain> gains = series->gains(positions[position] - outer.center);
      const double error = std::max(electrodes.store(frequency, position, gains, &problem.electrodes),
                                    points.store(frequency, position, gains, nullptr));
      if (error > worst) {
        worst = error;
        worst_position = position;
      }
      progress.update(frequency * positions.size() + position + 1);
    }
  }

  Results results;
  results.electrodes = std::move(electrodes.values);
  results.points = std::move(points.values);
  take_frequency_differences(problem, results);
  publish_frequency_derivatives(problem, results);
  results.report.estimated_error = worst;
  if (worst > problem.accuracy.tolerance) {
    results.report.shortfall = fmt::format(
        "the series for dipole {} does not converge beyond {:.1e}; move the dipole away from the nearest "
        "interface or sensor, give confocal semi-axes more digits, raise accuracy.tolerance, or use `equipot "
        "run`",
        worst_position + 1, worst);
  }
  return results;
}

}  // namespace equipot
