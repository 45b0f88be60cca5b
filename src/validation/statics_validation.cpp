// The closed forms of the examples in inputs/statics. The numbers here repeat those of the files.
#include "equipot/model/statics.h"
#include "equipot/validation/example_validation.h"

namespace equipot {
namespace {

constexpr double coulomb = 1 / (4 * pi * vacuum_permittivity);

/// Compares the potential and the field at the points.
void run_with_points(ExampleTable& table, const std::string& example,
                     const std::function<double(const Vec3&)>& potential) {
  const Case& input = table.run(example);
  std::vector<Complex> values;
  for (const Sensor& point : input.points) {
    values.emplace_back(potential(point.position));
  }
  const Physics physics = std::get<std::shared_ptr<const Statics>>(input.geometry)->physics;
  table.compare("/points/potential", values);
  table.compare(std::string("/points/") + vocabulary(physics).field.name,
                negative_gradients(input.points, potential));
}

/// Of a cylinder of radius 1 across a unit field along x, with this ratio of coefficients.
double cylinder_potential(const Vec3& x, double ratio) {
  return -x[0] * (1 - (ratio - 1) / (ratio + 1) / std::max(dot(x, x), 1.0));
}

void validate_spheres(ExampleTable& table) {
  run_with_points(table, "sphere_in_field",
                  [](const Vec3& x) { return -100 * x[2] * (1 - std::pow(norm(x), -3)); });
  const std::vector<Complex> places = table.values("/surface/positions");
  std::vector<Complex> densities;
  for (std::size_t k = 2; k < places.size(); k += 3) {
    densities.push_back(3 * vacuum_permittivity * 100 * places[k]);
  }
  table.compare("/surface/charge_density", densities);

  run_with_points(table, "magnetised_sphere",
                  [](const Vec3& x) { return 1e5 * x[2] * std::min(1.0, std::pow(0.01 / norm(x), 3)); });
  table.compare("/energy", {vacuum_permeability * 9e10 / 6 * 4 * pi / 3 * 1e-6});

  run_with_points(table, "charge_near_sphere", [](const Vec3& x) {
    return coulomb * 1e-9 * (1 / norm(x - Vec3(0, 0, 2.5)) - 0.4 / norm(x - Vec3(0, 0, 0.4)));
  });
  const double pull = coulomb * 0.4e-18 / (2.1 * 2.1);
  table.compare("/conductors/charge", {-0.4e-9});
  table.compare("/forces/force", {0, 0, pull, 0, 0, -pull});

  run_with_points(table, "charged_ball", [](const Vec3& x) {
    const double inside = std::max(1 - dot(x, x), 0.0) * 3e-9 / (6 * 4 * vacuum_permittivity);
    return coulomb * 8e-9 * pi * (1 / std::max(norm(x), 1.0) - 1.0 / 3) + inside;
  });
}

/// The own and the mutual capacitance of two spheres of radius 1, from their endless rows of images.
std::array<double, 2> sphere_capacitances(double distance) {
  const double beta = std::acosh(distance / 2);
  std::array<double, 2> sums{};
  for (int n = 1; n < 100; ++n) {
    sums.at(1 - n % 2) += (n % 2 == 1 ? 1 : -1) * std::sinh(beta) / std::sinh(n * beta) / coulomb;
  }
  return sums;
}

void validate_two_spheres(ExampleTable& table) {
  table.run("two_spheres");
  const auto [own, mutual] = sphere_capacitances(3);
  const double floating = (-5e-8 - 1000 * mutual) / own;
  const auto energy = [&](double distance) {
    const std::array<double, 2> c = sphere_capacitances(distance);
    return c[0] * (1e6 + floating * floating) / 2 + c[1] * 1000 * floating;
  };
  const double force = (energy(3 + 1e-5) - energy(3 - 1e-5)) / 2e-5;
  table.compare("/conductors/capacitance", {own, mutual, mutual, own});
  table.compare("/conductors/potential", {1000, floating});
  table.compare("/energy", {energy(3)});
  table.compare("/forces/force", {-force, 0, 0, force, 0, 0});
}

void validate_planes(ExampleTable& table) {
  run_with_points(table, "trough", [](const Vec3& x) {
    double sum = 0;
    for (int n = 1; n < 80; n += 2) {
      const double k = n * pi / 0.04;
      sum += 400 / (n * pi) * std::sin(k * x[0]) * std::sinh(k * x[1]) / std::sinh(k * 0.03);
    }
    return sum;
  });
  run_with_points(table, "dielectric_cylinder", [](const Vec3& x) { return 100 * cylinder_potential(x, 6); });
  const Case& iron = table.run("iron_cylinder");
  table.compare("/points/magnetic_field", negative_gradients(iron.points, [](const Vec3& x) {
                  return 100 * cylinder_potential(x, 1000);
                }));
  run_with_points(table, "air_gap", [](const Vec3& x) {
    return 500 * std::sin(20 * pi * x[0] + 1) * std::sinh(20 * pi * x[1]) / std::sinh(0.2 * pi);
  });
  run_with_points(table, "round_air_gap",
                  [](const Vec3& x) { return 1e4 * x[0] * (1 - 16e-4 / dot(x, x)) / (1 - 0.64); });

  table.run("l_plate");
  const double conductance = 2 / (8 + 1 - 2 / pi * std::log(2));  // The corner by conformal mapping.
  table.compare("/conductors/conductance", {conductance, -conductance, -conductance, conductance});
  table.compare("/power", {1 / conductance});

  table.run("two_wires");
  const double push = vacuum_permeability * 100 / (2 * pi * 6e-3);
  table.compare("/energy", {50 * vacuum_permeability / pi * (std::log(6) + 0.25)});
  table.compare("/forces/force", {-push, 0, 0, push, 0, 0});
}

void validate_cable(ExampleTable& table) {
  table.run("lossy_cable", {"frequency=1e6"});
  const auto voltage = [](double frequency) {
    const Complex j_omega(0, 2 * pi * frequency);
    const Complex inner = 1e-5 + j_omega * vacuum_permittivity * 3.0;
    const Complex outer = 1e-3 + j_omega * vacuum_permittivity * (5.0 + 75.0 / (1.0 + j_omega * 1e-7));
    return 1e-6 * std::log(2) / (2 * pi * 0.01) * (1.0 / inner + 1.0 / outer);
  };
  table.compare("/conductors/potential", {voltage(1e6), 0});
  table.compare("/conductors/potential_frequency_derivative",
                {(voltage(1e6 + 1) - voltage(1e6 - 1)) / 2.0, 0});
}

}  // namespace

bool validate_statics(MPI_Comm comm) {
  ExampleTable table(comm, "Static problems against closed forms: tolerance 1e-03");
  for (const auto part : {validate_spheres, validate_two_spheres, validate_planes, validate_cable}) {
    part(table);
  }
  return table.has_passed();
}

}  // namespace equipot
