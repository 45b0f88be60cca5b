#include <gmock/gmock.h>

#include "equipot/base/error.h"
#include "exact_heads.h"

namespace equipot::exact_heads {
namespace {

const Vec3 oblique{0.3, -1, 0.6};

Vec3 at(double radius, double theta, double phi) {
  theta *= pi / 180;
  phi *= pi / 180;
  return Vec3(std::sin(theta) * std::cos(phi), std::sin(theta) * std::sin(phi), std::cos(theta)) * radius;
}

Case four_shells() {
  return spheres({0.06, 0.07, 0.08, 0.09}, {0.461, 1.39, 0.0058, 0.461});
}

/// Frank's closed form on the surface of a uniform sphere of unit conductivity.
double uniform_sphere(const Vec3& source, const Vec3& moment, const Vec3& x) {
  const Vec3 d = x - source;
  const double r = norm(x);
  const double s = norm(d);
  return dot(moment, d * (2 / (s * s * s)) + (x * s + d * r) / (r * s * (r * s + dot(x, d)))) / (4 * pi);
}

TEST(ExactSpheres, ReproducesTheFourShellTable) {
  const std::vector<Vec3> points{{},
                                 at(0.04, 45, 45),
                                 at(0.03 * std::sqrt(2), 45, 45),
                                 at(0.06, 75, 60),
                                 at(0.07, 75, 60),
                                 at(0.08, 75, 60),
                                 at(0.09, 75, 60),
                                 at(0.12, 120, 150),
                                 at(0.07, 45, 90),
                                 at(0.08, 45, 90)};
  const std::vector<double> table{-0.203434, 0.078450,  0.158009,  -0.199729, -0.176308,
                                  -0.008561, -0.007750, -0.024911, 0.648422,  0.063084};
  const Results results = solve(four_shells(), {0, 0.03, 0.03}, {0, -1e-3, 4e-3}, points);
  EXPECT_THAT(results.points.real, testing::Pointwise(testing::DoubleNear(6e-7), table));
  EXPECT_EQ(results.report.solver, "exact");
  EXPECT_LT(results.report.estimated_error.value_or(1), 1e-10);
}

TEST(ExactSpheres, EqualShellsMatchTheClosedFormFromTheCentreToTheSurface) {
  for (const double radius : {0.0, 0.3, 0.5, 0.7, 0.99, 0.9995, 1.0}) {
    const Vec3 source = at(radius, 40, 10);
    for (const Vec3& x : {at(1, 42, 11), at(1, 90, 200), at(1, 140, 190)}) {
      const double expected = uniform_sphere(source, oblique, x);
      const Results results = solve(spheres({0.5, 0.9996, 1}, {1, 1, 1}), source, oblique, {x});
      EXPECT_NEAR(results.points.real[0] / expected, 1, 1e-9) << radius;
    }
  }
}

TEST(ExactSpheres, SumsTensOfThousandsOfTermsRightAboveAShallowSource) {
  const Vec3 source{0, 0, 0.9995};
  const Results results = solve(spheres({0.01, 0.9997, 1}, {1, 1, 1}), source, oblique, {{0, 0, 1}});
  EXPECT_NEAR(results.points.real[0] / uniform_sphere(source, oblique, {0, 0, 1}), 1, 1e-10);
}

TEST(ExactSpheres, CurrentIsContinuousForAComplexSourceInAnyShell) {
  Case head = four_shells();
  head.materials[2].conductivity = RadialTangential{0.02, 0.2};
  head.materials[2].permittivity = {2e6, 5e3, 1e-3};
  head.frequencies = {100};
  const std::vector<Complex> radial{
      0.461, 1.39, 0.02 + displacement_conductivity(head.materials[2].permittivity, 100), 0.461, 0};
  for (const double source : {0.0, 0.0598, 0.065, 0.0702, 0.085}) {
    for (int shell = 0; shell < 4; ++shell) {
      const Array u =
          solve(head, at(source, 50, 20), oblique, across(at(0.06 + 0.01 * shell, 60, 30), at(4e-6, 60, 30)))
              .points;
      const Complex jump = radial[shell] * slope(u, -1) - radial[shell + 1] * slope(u, 1);
      EXPECT_LT(std::abs(jump), 1e-9 * std::abs(u.at(3))) << source << " " << shell;
    }
  }
}

// sigma_r (u_rr + 2 u_r / r) + sigma_t (the rest of the Laplacian) = 0, across the source's own sphere.
TEST(ExactSpheres, SatisfiesTheAnisotropicEquationOnTheSourcesSphere) {
  Case head = four_shells();
  head.materials[2].conductivity = RadialTangential{0.004, 0.04};
  const double r = 0.075;
  const double h = 1e-5;
  const Results results =
      solve(head, at(r, 15, 20), oblique,
            {{0, 0, r}, {0, 0, r + h}, {0, 0, r - h}, {h, 0, r}, {-h, 0, r}, {0, h, r}, {0, -h, r}});
  const std::vector<double>& u = results.points.real;
  const double spreading = (u[1] - u[2]) * h / r;
  const double radial = 0.004 * (u[1] + u[2] - 2 * u[0] + spreading);
  const double tangential = 0.04 * (u[3] + u[4] + u[5] + u[6] - 4 * u[0] - spreading);
  EXPECT_NEAR(radial / tangential, -1, 1e-3);
  EXPECT_LT(results.report.estimated_error.value_or(1), 1e-9);
}

TEST(ExactSpheres, BarelyAnisotropicSeriesMatchesTheParticularSolution) {
  Case head = four_shells();
  const std::vector<Vec3> points{at(0.075, 20, 0), at(0.072, 80, 9), at(0.079, 15, 20)};
  const Array isotropic = solve(head, at(0.075, 15, 20), oblique, points).points;
  head.materials[2].conductivity = RadialTangential{0.0058, 0.0058 * (1 + 1e-12)};
  const Array series = solve(head, at(0.075, 15, 20), oblique, points).points;
  for (std::size_t i = 0; i < points.size(); ++i) {
    EXPECT_NEAR(series.real[i] / isotropic.real[i], 1, 1e-8);
  }
}

TEST(ExactSpheres, LeadFieldHasAFrequencyAxisAndAReference) {
  Case head = spheres({1}, {2});
  const Vec3 center{1, 2, 3};
  std::get<Shells>(head.geometry).layers[0].surface.center = center;
  head.materials[0].permittivity = {1e7, 1e7, 0};
  head.frequencies = {0, 5e3};
  head.frequency_axis = true;
  head.dipoles.positions = {center, center + at(0.8, 10, 20)};
  head.electrodes.sensors = {{"a", center + at(1, 30, 0)}, {"b", center + at(1, 100, 70)}};
  head.electrodes.reference = Electrodes::Reference::electrode;
  const Array gain = exact_solution(head).electrodes;
  ASSERT_THAT(gain.shape, testing::ElementsAre(2, 2, 2, 3));
  const double difference = uniform_sphere(at(0.8, 10, 20), {0, 1, 0}, at(1, 100, 70)) -
                            uniform_sphere(at(0.8, 10, 20), {0, 1, 0}, at(1, 30, 0));
  const Complex sigma(2, 2 * pi * 5e3 * 1e7 * vacuum_permittivity);
  EXPECT_NEAR(std::abs(gain.at(10) - difference / 2), 0, 1e-12);
  EXPECT_NEAR(std::abs(gain.at(22) - difference / sigma), 0, 1e-12);
  EXPECT_EQ(gain.at(16), 0.0);
}

TEST(ExactSpheres, SaysWhenTheSeriesCannotConverge) {
  const Results results = solve(four_shells(), {0, 0, 0.06 - 1e-9}, oblique, {{0, 0, 0.06 + 1e-9}});
  EXPECT_THAT(results.report.shortfall, testing::HasSubstr("does not converge"));
}

TEST(ExactSpheres, RefusesWhatHasNoSolution) {
  const std::vector<Vec3> points{{0, 0, 0.05}};
  EXPECT_THROW(solve(four_shells(), {0, 0, 0.1}, oblique, points), InputError);
  EXPECT_THROW(solve(four_shells(), points[0], oblique, points), InputError);
  Case head = four_shells();
  head.materials[0].conductivity = RadialTangential{1, 2};
  EXPECT_THROW(solve(head, {}, oblique, points), InputError);
  head.materials[0].conductivity = Tensor{1, 2, 3, 0, 0, 0};
  EXPECT_THROW(solve(head, {0.01, 0, 0}, oblique, points), InputError);
  head = four_shells();
  std::get<Shells>(head.geometry).layers[0].surface.center = {0.001, 0, 0};
  EXPECT_THROW(solve(head, {}, oblique, points), InputError);
}

}  // namespace
}  // namespace equipot::exact_heads
