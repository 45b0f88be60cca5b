#include <gmock/gmock.h>
#include <gsl/gsl_sf_ellint.h>

#include "equipot/base/error.h"
#include "equipot/exact/lame.h"
#include "equipot/exact/quadrature.h"
#include "exact_heads.h"

namespace equipot::exact_heads {
namespace {

const Vec3 skew_moment{0.5, -1, 0.7};
const Vec3 scalp_axes{0.8, 1, 0.7};

Vec3 confocal_axes(const Vec3& outer, double inset) {
  return {std::sqrt(outer[0] * outer[0] - inset), std::sqrt(outer[1] * outer[1] - inset),
          std::sqrt(outer[2] * outer[2] - inset)};
}

Case confocal_head(const Vec3& outer, const std::vector<double>& insets, const std::vector<double>& sigma,
                   double tolerance) {
  std::vector<Vec3> axes(insets.size());
  for (std::size_t layer = 0; layer < insets.size(); ++layer) {
    axes[layer] = confocal_axes(outer, insets[layer]);
  }
  Case head = ellipsoids(axes, sigma);
  head.accuracy.tolerance = tolerance;
  return head;
}

Vec3 on_ellipsoid(const Vec3& axes, const Vec3& direction) {
  return Vec3(axes[0] * direction[0], axes[1] * direction[1], axes[2] * direction[2]) / norm(direction);
}

/// Directions over the whole unit sphere, with their solid angles.
std::pair<std::vector<Vec3>, std::vector<double>> sphere_rule(int count) {
  std::pair<std::vector<Vec3>, std::vector<double>> rule;
  for (const auto& [node, weight] : gauss_rule(count)) {
    const double z = 2 * node - 1;
    for (int i = 0; i < 2 * count; ++i) {
      const double across = std::sqrt(1 - z * z);
      rule.first.emplace_back(across * std::cos(pi * i / count), across * std::sin(pi * i / count), z);
      rule.second.push_back(2 * weight * pi / count);
    }
  }
  return rule;
}

void expect_same_potentials(const Results& got, const Results& expected, double limit) {
  for (std::size_t i = 0; i < expected.points.size(); ++i) {
    EXPECT_NEAR(got.points.real.at(i) / expected.points.real[i], 1, limit) << i;
  }
}

TEST(ExactEllipsoids, HarmonicsObeyTheAdditionTheoremAtHighDegree) {
  for (const Vec3& axes : {scalp_axes, Vec3(1, 0.3, 0.3), Vec3(0.5, 1, 1), Vec3(1, 1, 1)}) {
    const ConfocalFamily family(axes);
    const Vec3 u{0.6, 0, 0.8};
    const Vec3 v{0.48, 0.6, 0.64};
    double sum = 0;
    for (const LameHarmonic& harmonic : lame_harmonics(family, 101)) {
      sum += harmonic.interior(on_ellipsoid(axes, u), family.fit(axes)).value *
             harmonic.interior(on_ellipsoid(axes, v), family.fit(axes)).value;
    }
    EXPECT_NEAR(sum, 203 / (4 * pi) * std::legendre(101, dot(u, v)), 1e-9);
  }
}

TEST(ExactEllipsoids, ReducesToTheSphere) {
  const std::vector<double> sigma{0.33, 1.79, 0.01};
  const std::vector<Vec3> points{{0.05, 0, 0}, {0, -0.4, 0.1}, {0.5, 0.5, 0.6}, {0, 0.6, 0.8}, {1, 1, 1}};
  const Case nearly = confocal_head({1, 1 + 1e-10, 1 - 1e-10}, {0.91, 0.19, 0}, sigma, 1e-7);
  for (const Vec3& source : {Vec3(0, 0.02, 0.1), Vec3(0.3, 0.3, 0.3)}) {
    expect_same_potentials(solve(nearly, source, skew_moment, points),
                           solve(spheres({0.3, 0.9, 1}, sigma), source, skew_moment, points), 1e-7);
  }
}

TEST(ExactEllipsoids, EqualNeighboursReduceToFewerShells) {
  const std::vector<Vec3> points{{0.05, 0, 0}, {0, -0.95, 0.1}, {0, 0, 0.7}, {1, 1, 1}};
  const Vec3 source{0.1, 0.2, 0.3};
  const Results two = solve(confocal_head(scalp_axes, {0.1, 0}, {1, 0.1}, 1e-6), source, skew_moment, points);
  const Case four = confocal_head(scalp_axes, {0.47, 0.1, 0.05, 0}, {1, 1, 0.1, 0.1}, 1e-6);
  expect_same_potentials(solve(four, source, skew_moment, points), two, 1e-6);
}

TEST(ExactEllipsoids, CurrentIsContinuousInComplexEllipsoidsAndSpheroids) {
  const std::vector<double> insets{0.4, 0.1, 0};
  for (const Vec3& outer : {scalp_axes, Vec3(0.7, 0.7, 1), Vec3(0.7, 0.9, 0.9)}) {
    Case head = confocal_head(outer, insets, {0.3, 1.5, 0.1}, 1e-4);
    head.materials[1].permittivity = {1e8, 1e8, 0};
    head.frequencies = {300};
    const std::vector<Complex> sigma{0.3, {1.5, 2 * pi * 300 * 1e8 * vacuum_permittivity}, 0.1, 0};
    for (int shell = 0; shell < 3; ++shell) {
      const Ellipsoid surface{{}, confocal_axes(outer, insets[shell])};
      const Vec3 x = on_ellipsoid(surface.semi_axes, {1, 1, 1});
      const Vec3 step = surface.normal(x) * (5e-3 / norm(surface.normal(x)));
      const Array u = solve(head, {0.02, 0.03, -0.01}, skew_moment, across(x, step)).points;
      const Complex jump = sigma[shell] * slope(u, -1) - sigma[shell + 1] * slope(u, 1);
      EXPECT_LT(std::abs(jump), 3e-6 * std::abs(u.at(3))) << shell;
    }
  }
}

// Giapalaki and Kariotou (2006), (3.23) and (3.24): the surface potential's part of degree 1 is
// 3 Q_x x / (4 pi s1 s2 s3 G3).
TEST(ExactEllipsoids, DegreeOneHasThePublishedG3AndTheSurfaceMeanIsZero) {
  const std::vector<double> insets{0.2, 0.15, 0.07, 0};
  const std::vector<double> sigma{0.33, 1.79, 0.01, 0.43};
  std::vector<double> integral;
  std::vector<double> volume;
  for (const double inset : insets) {
    const Vec3 a = confocal_axes(scalp_axes, inset);
    integral.push_back(gsl_sf_ellint_RD(a[1] * a[1], a[2] * a[2], a[0] * a[0], GSL_PREC_DOUBLE) / 3);
    volume.push_back(a[0] * a[1] * a[2]);
  }
  const auto i = [&](int from, int to) { return integral[from] - integral[to]; };
  const auto jump = [&](int at) { return (sigma[at] - sigma[at + 1]) * volume[at]; };
  const auto x = [&](int at) { return jump(at) * (i(at, 3) + 1 / volume[3] - 1 / volume[at]); };
  const double g3 = sigma[0] + x(0) + x(1) + x(2) + jump(0) * i(0, 1) * x(1) / sigma[1] +
                    (jump(0) * i(0, 2) + jump(1) * i(1, 2)) * x(2) / sigma[2] +
                    jump(0) * jump(1) * i(0, 1) * (i(1, 2) - 1 / volume[1]) * x(2) / (sigma[1] * sigma[2]);

  const auto [directions, angles] = sphere_rule(20);
  std::vector<Vec3> points(directions.size());
  std::transform(directions.begin(), directions.end(), points.begin(),
                 [](const Vec3& direction) { return on_ellipsoid(scalp_axes, direction); });
  const Array u =
      solve(confocal_head(scalp_axes, insets, sigma, 1e-8), {0.1, 0.1, 0.1}, {1, 0, 0}, points).points;
  double projection = 0;
  double mean = 0;
  for (std::size_t point = 0; point < points.size(); ++point) {
    projection += angles[point] * directions[point][0] * u.real[point];
    mean += angles[point] * norm(Ellipsoid{{}, scalp_axes}.normal(points[point])) * u.real[point];
  }
  EXPECT_NEAR(projection * volume[3] * g3 / scalp_axes[0], 1, 1e-8);
  EXPECT_NEAR(mean / projection, 0, 1e-8);
}

TEST(ExactEllipsoids, TheOutsideContinuesTheSurfaceAndDecays) {
  const Vec3 x = on_ellipsoid(scalp_axes, {1, 2, 3});
  const Array u = solve(confocal_head(scalp_axes, {0}, {1}, 1e-6), {0.1, 0.2, 0.1}, skew_moment,
                        {x, x * (1 + 1e-9), x * 1e8})
                      .points;
  EXPECT_NEAR(u.real[1] / u.real[0], 1, 1e-6);
  EXPECT_NEAR(u.real[2] / u.real[0], 0, 1e-7);
}

TEST(ExactEllipsoids, FadesOutOrSaysThatItCannotConverge) {
  const Case split = confocal_head(scalp_axes, {0.4, 0}, {1, 1}, 1e-3);
  const Vec3 source = on_ellipsoid(confocal_axes(scalp_axes, 0.401), {1, 1, 1});
  const Vec3 aside = on_ellipsoid(confocal_axes(scalp_axes, 0.399), {1, -1, 0});
  const std::vector<Vec3> points{aside, source * 1.01};
  const Results results = solve(split, source, skew_moment, points);
  const Results whole = solve(confocal_head(scalp_axes, {0}, {1}, 1e-3), source, skew_moment, points);
  EXPECT_THAT(results.report.shortfall, testing::HasSubstr("does not converge"));
  EXPECT_EQ(whole.report.shortfall, "");
  EXPECT_NEAR(results.points.real[0] / whole.points.real[0], 1, 1e-4);
}

TEST(ExactEllipsoids, RefusesWhatHasNoSolution) {
  const std::vector<Vec3> points{{0, 0, 0.7}};
  EXPECT_THROW(solve(ellipsoids({scalp_axes * 0.9, scalp_axes}, {1, 2}), {}, skew_moment, points),
               InputError);
  Case head = confocal_head(scalp_axes, {0.1, 0}, {1, 2}, 1e-3);
  head.materials[1].conductivity = RadialTangential{1, 2};
  EXPECT_THROW(solve(head, {}, skew_moment, points), InputError);
}

}  // namespace
}  // namespace equipot::exact_heads
