// Spontaneous potential, sensitivities and the stream function, against closed forms and finite differences.
#include <gtest/gtest.h>

#include <algorithm>

#include "equipot/api/run.h"
#include "equipot/base/error.h"
#include "equipot/base/parallel.h"
#include "equipot/input/case_file.h"
#include "equipot/validation/worse_of.h"

namespace equipot {
namespace {

const std::string hole = "diameter = 0.2\nmud_resistivity = 1\n";
const std::string normal = "arrays = ['A0.4M']\n";
/// Focused by monitors, so that its adjoint differs from its own field.
const std::string monitored = R"(radius = 0.05
electrodes = { A0 = [[-0.05, 0.05]], M = [[-0.16, -0.12], [0.12, 0.16]], A1 = [[-0.5, -0.25], [0.25, 0.5]] }
modes.deep = { feeds = ['A0', 'A1'], conditions = ['I(A0) = 1', 'U(M) = U(A1)'], reading = 'U(M)' }
)";

Case theory_case(const std::string& geometry, const std::string& tool, const std::string& log) {
  Case input = read_case_text(
      "length_unit = 'm'\n[geometry]\nkind = 'borehole'\n" + geometry + "\n[tool]\n" + tool + "[log]\n" + log,
      "theory.toml", {});
  input.output.fields = false;
  return input;
}

std::vector<double> numbers_at(const Results& results, const std::string& path) {
  for (const Dataset& dataset : results.datasets) {
    if (dataset.path == path) {
      return dataset.values.real;
    }
  }
  throw std::out_of_range(path);
}

/// The largest difference between the named field and a function of radius and depth, away from the axis.
double field_error(const FieldSamples& fields, const std::string& name,
                   const std::function<double(double, double)>& expected) {
  const auto found = std::find_if(fields.attributes.begin(), fields.attributes.end(),
                                  [&](const auto& attribute) { return attribute.name == name; });
  const std::vector<float>& values = fields.attributes.at(found - fields.attributes.begin()).values;
  double worst = 0;
  double count = 0;
  for (std::size_t k = 0; 3 * k < fields.points.size(); ++k) {
    if (fields.points[3 * k] > 0.2) {
      const double error = std::abs(values.at(k) - expected(fields.points[3 * k], fields.points[3 * k + 2]));
      worst = worse_of(worst, error);
      ++count;
    }
  }
  EXPECT_GT(sum_over(MPI_COMM_WORLD, count), 100);
  return max_over(MPI_COMM_WORLD, worst);
}

// With one resistivity, the SP is the static SP times the solid angle of the double layer over 4 pi.
TEST(SpontaneousPotential, IsTheSolidAngleOfTheWallOrTheInvasionFront) {
  for (const double radius : {0.1, 0.3}) {
    Case input = theory_case(hole +
                                 "beds = [{top = -1, rt = 1, ssp = 10}, {top = 0, rt = 1, ssp = -70}, {top = "
                                 "0.8, rt = 1, ssp = 10}]",
                             normal, "from = -0.4\nto = 0.4\nstep = 0.2\nsp = true");
    Bed& sand = std::get<Borehole>(input.geometry).beds[1];
    sand.invasion_radius = radius > 0.1 ? radius : 0;
    sand.rxo = 1;
    const std::vector<double> sp = numbers_at(run_study(input, MPI_COMM_WORLD), "/log/sp");
    for (int k = 0; k < 5; ++k) {
      const double z = 0.2 * (k - 2);
      EXPECT_NEAR(sp.at(k), 10 - 40 * (z / std::hypot(z, radius) - (z - 0.8) / std::hypot(z - 0.8, radius)),
                  0.07);
    }
  }
}

// Against a change of 1 % up and down. The two fronts are so close that one of them lies within cells.
TEST(Sensitivities, MatchFiniteDifferencesAndAddUpToOne) {
  for (const std::string& tool : {std::string("arrays = ['A0.6M0.2N']\n"), monitored}) {
    Case input = theory_case(hole +
                                 "beds = [{top = -1, rt = 3, rv = 6, invasion_radius = 0.3, rxo = 2}, {top = "
                                 "0, rt = 20, invasion_radius = 0.305, rxo = 6}]",
                             tool, "from = 0.1\nto = 0.1\nsensitivities = 'all'");
    input.accuracy.degree = 5;
    const Results results = run_study(input, MPI_COMM_WORLD);
    std::get<Borehole>(input.geometry).extras = {};
    const auto difference = [&](const std::function<void(Borehole&, double)>& scale) {
      double slope = 0;
      for (const double step : {0.01, -0.01}) {
        Case changed = input;
        scale(std::get<Borehole>(changed.geometry), std::exp(step));
        slope += std::log(run_study(changed, MPI_COMM_WORLD).curves[0].resistivity[0]) / (2 * step);
      }
      return slope;
    };
    const std::vector<double> rt = numbers_at(results, "/sensitivity/rt");
    const std::vector<double> rxo = numbers_at(results, "/sensitivity/rxo");
    const double mud = numbers_at(results, "/sensitivity/mud").at(0);
    EXPECT_NEAR(mud + rt.at(0) + rt.at(1) + rxo.at(0) + rxo.at(1), 1, 1e-3);
    EXPECT_NEAR(mud, difference([](Borehole& model, double f) { model.caliper[0].mud_resistivity *= f; }),
                1e-3);
    EXPECT_NEAR(rxo[1], difference([](Borehole& model, double f) { model.beds[1].rxo *= f; }), 1e-3);
    EXPECT_NEAR(rt[0], difference([](Borehole& model, double f) {
                  model.beds[0].rt *= f;
                  model.beds[0].rv *= f;
                }),
                1e-3);
    EXPECT_NEAR(numbers_at(results, "/geometric_factors/radial").front(), mud, 1e-12);
  }
}

// In a uniform medium, all beyond a plane at z > L / 2 from the middle of a normal of length L gives L / (4
// z), and each plane between its electrodes nothing.
TEST(Sensitivities, OfANormalInAUniformMediumHaveClosedForms) {
  Case input = theory_case("diameter = 0\nbeds = [{top = 0, rt = 2}]", normal,
                           "from = 0\nto = 0\nsensitivities = 'field_depth'");
  input.output.fields = true;
  const Results results = run_study(input, MPI_COMM_WORLD);
  const std::vector<double> depths = numbers_at(results, "/geometric_factors/depth");
  const std::vector<double> vertical = numbers_at(results, "/geometric_factors/vertical");
  ASSERT_GT(depths.size(), 10);
  for (std::size_t k = 0; k < depths.size(); ++k) {
    const double z = depths[k];
    EXPECT_NEAR(vertical.at(k), std::abs(z) < 0.2 ? 0.5 : (z < 0 ? 0 : 1) - 0.1 / z, 1e-3) << z;
  }
  const auto density = [](double r, double z) {
    return 0.4 / (4 * pi) * (r * r + z * z - 0.04) /
           std::pow(std::hypot(r, z - 0.2) * std::hypot(r, z + 0.2), 3);
  };
  EXPECT_LT(field_error(results.fields.value(), "sensitivity", density), 0.02);
}

TEST(StreamFunction, OfAPointAboveAnInterfaceIsThatOfItsImage) {
  Case input = theory_case("diameter = 0\nbeds = [{top = -1, rt = 1}, {top = 0.5, rt = 4}]", normal,
                           "from = 0\nto = 0\nstream_function = true");
  input.output.fields = true;
  const double source = std::get<Borehole>(input.geometry).tool.arrays[0].current[0].position;
  const auto expected = [&](double r, double z) {
    const auto cap = [&](double from) { return (1 + (z - from) / std::hypot(r, z - from)) / 2; };
    return z < 0.5 ? cap(source) + 0.6 * cap(1 - source) : 1 - 0.4 * (1 - cap(source));
  };
  EXPECT_LT(field_error(run_study(input, MPI_COMM_WORLD).fields.value(), "stream_function", expected), 1e-3);
}

TEST(StreamFunction, BracketsTheResistanceOfTwoShortedBands) {
  Case input = theory_case(hole + "beds = [{top = -1, rt = 3, rv = 9}, {top = 0.1, rt = 20}]",
                           "radius = 0.05\nelectrodes.A = [[-0.4, -0.1], [0, 0.1]]\nmodes.single = {feeds = "
                           "['A'], conditions = ['I(A) = 1'], reading = 'U(A)'}\n",
                           "from = 0\nto = 0\nstream_function = true");
  input.accuracy.tolerance = 1e-4;
  for (const std::optional<double> length : {std::optional<double>(), std::optional(1.2)}) {
    std::get<Borehole>(input.geometry).tool.length = length;
    const Results results = run_study(input, MPI_COMM_WORLD);
    const std::vector<double> bounds = numbers_at(results, "/tool/resistance_bounds");
    const double resistance = numbers_at(results, "/tool/resistance_matrix").at(0);
    EXPECT_LT(bounds.at(0), bounds.at(1));
    EXPECT_LT(bounds[1], 1.001 * bounds[0]);
    EXPECT_LT(bounds[0], resistance * (1 + results.report.estimated_error.value()));
    EXPECT_GT(bounds[1], resistance * (1 - results.report.estimated_error.value()));
  }
}

TEST(LogExtras, AreRefusedWhereTheyHaveNoMeaning) {
  const std::string log = "from = 0\nto = 0\n";
  const std::string beds = "beds = [{top = 0, rt = 1, ssp = 5}]\n";
  EXPECT_NO_THROW(theory_case(hole + beds, normal, log + "sp = true\nstream_function = true"));
  EXPECT_THROW(theory_case("diameter = 0\n" + beds, normal, log + "sp = true"), InputError);
  EXPECT_THROW(theory_case(hole + "beds = [{top = 0, rt = 1}]", normal, log + "sp = true"), InputError);
  EXPECT_THROW(theory_case(hole + beds + "dip = 10", normal, log + "stream_function = true"), InputError);
}

}  // namespace
}  // namespace equipot
