#include <gmock/gmock.h>

#include "equipot/base/error.h"
#include "equipot/exact/exact.h"
#include "equipot/model/point_array.h"

namespace equipot {
namespace {

PointArray normal_array(double spacing) {
  return {"normal", {{-spacing / 2, 1}}, {{spacing / 2, 1}}};
}

Borehole beds_with_normal(std::vector<Bed> beds, double dip_degrees, double spacing, double depth) {
  Borehole borehole;
  borehole.beds = std::move(beds);
  borehole.dip = dip_degrees * pi / 180;
  borehole.tool.arrays = {normal_array(spacing)};
  borehole.depths = {depth};
  return borehole;
}

Borehole hole_with_normal(double diameter, double mud, const Bed& bed, double offset, double spacing) {
  Borehole borehole = beds_with_normal({bed}, 0, spacing, 0);
  borehole.caliper = {{0, diameter, mud}};
  borehole.tool.offset = offset;
  return borehole;
}

Results exact_log_of(const Borehole& borehole) {
  Case problem;
  problem.geometry = borehole;
  return exact_solution(problem);
}

double exact_reading(const Borehole& borehole) {
  const Results results = exact_log_of(borehole);
  EXPECT_LT(results.report.estimated_error.value_or(1), 1e-6);
  return results.curves.at(0).resistivity.at(0);
}

TEST(ExactLog, ALateralReadsAUniformMediumWithItsToolConstant) {
  Borehole borehole = beds_with_normal({{0, 7, 7}}, 30, 1, 0);
  borehole.tool.arrays = {{"A2.0M0.5N", {{-2.25, 1}}, {{-0.25, 1}, {0.25, -1}}}};
  const Curve curve = exact_log_of(borehole).curves.at(0);
  EXPECT_EQ(curve.name, "A2.0M0.5N");
  EXPECT_NEAR(curve.resistivity.at(0), 7, 1e-11);
  EXPECT_NEAR(curve.tool_constant, 4 * pi * 2 * 2.5 / 0.5, 1e-11);
  EXPECT_NEAR(uniform_reading(normal_array(2)), 1 / (8 * pi), 1e-16);
}

TEST(ExactLog, HundredsOfEqualAnisotropicBedsGiveTheClosedForm) {
  std::vector<Bed> beds(300);
  for (std::size_t bed = 0; bed < beds.size(); ++bed) {
    beds[bed] = {0.1 * static_cast<double>(bed), 4, 20};
  }
  for (const double dip : {0.0, 0.001, 10.0, 55.0, 89.0}) {
    const double expected = std::sqrt(80 / (1 + 4 * std::pow(std::cos(dip * pi / 180), 2)));
    EXPECT_NEAR(exact_reading(beds_with_normal(beds, dip, 1.6, 15)) / expected, 1, 1e-11) << dip;
  }
}

TEST(ExactLog, OneBoundaryGivesTheImageSolution) {
  for (const double below : {1e-6, 3.0, 1e6}) {
    for (const double dip : {0.0, 60.0, 89.0}) {
      const std::vector<Bed> beds{{0, 1, 1}, {10, below, below}};
      const double straddling = 2 * below / (below + 1);
      for (const double depth : {9.5, 10.2, 10.5}) {
        EXPECT_NEAR(exact_reading(beds_with_normal(beds, dip, 1, depth)) / straddling, 1, 1e-9);
      }
      // The offset takes the tool up-dip, which is the same as taking it deeper.
      Borehole above = beds_with_normal(beds, dip, 1, 9 - 0.1 * std::tan(dip * pi / 180));
      above.tool.offset = 0.1;
      const double image = std::hypot(std::sin(above.dip), 2 * std::cos(above.dip));
      EXPECT_NEAR(exact_reading(above) / (1 + (straddling - 1) / image), 1, 1e-9);
    }
  }
}

TEST(ExactLog, ABedBetweenTwoShouldersGivesTheImageSeries) {
  const double reflection = (1.0 - 20) / (1.0 + 20);
  const double dip = 70 * pi / 180;
  double sum = 0;
  for (int n = -400; n <= 400; ++n) {
    const double across = 2 * n + (n % 2 == 0 ? -0.5 : 0.5) - 0.5;
    sum += std::pow(reflection, std::abs(n)) / std::hypot(std::sin(dip), across * std::cos(dip));
  }
  EXPECT_NEAR(exact_reading(beds_with_normal({{0, 1, 1}, {4, 20, 20}, {6, 1, 1}}, 70, 1, 5)), 20 * sum,
              1e-10);
}

// The wall's curvature adds (c1 + c2 log a) / a, which three radii in a ratio of 2 remove.
TEST(ExactLog, AWideHoleActsAsAPlaneWall) {
  const auto reading = [](double radius) {
    return exact_reading(hole_with_normal(2 * radius, 1, {0, 9, 9}, radius - 0.005, 0.01));
  };
  EXPECT_NEAR(4 * reading(2) - 4 * reading(1) + reading(0.5), 1 + 0.8 / std::sqrt(2), 2e-3);
}

TEST(ExactLog, ALongArrayReadsTheFormationAtAnyContrast) {
  for (const double offset : {0.0, 0.095}) {
    EXPECT_NEAR(exact_reading(hole_with_normal(0.2, 1e3, {0, 1e-3, 4e-3}, offset, 100)) / 1e-3, 1, 1e-4);
    EXPECT_NEAR(exact_reading(hole_with_normal(0.2, 1e-2, {0, 1e4, 1e4}, offset, 1e6)) / 1e4, 1, 1e-4);
  }
}

// In an insulating formation the current runs along the mud, half of it each way: dU/dz = R / (2 pi a^2).
TEST(ExactLog, AResistiveFormationMakesTheHoleAWire) {
  Borehole borehole = hole_with_normal(0.2, 1, {0, 1e12, 1e12}, 0.095, 1);
  borehole.tool.arrays = {{"lateral", {{0, 1}}, {{2, 1}, {3, -1}}}};
  const double difference = exact_reading(borehole) * uniform_reading(borehole.tool.arrays[0]);
  EXPECT_NEAR(difference * 2 * pi * 0.01, 1, 1e-4);
}

TEST(ExactLog, InvasionLikeTheMudWidensTheHoleAndLikeTheBedVanishes) {
  EXPECT_NEAR(exact_reading(hole_with_normal(0.2, 2, {0, 50, 150, 0.13, 2}, 0.095, 0.4)),
              exact_reading(hole_with_normal(0.26, 2, {0, 50, 150}, 0.095, 0.4)), 1e-9);
  EXPECT_NEAR(exact_reading(hole_with_normal(0.2, 2, {0, 50, 50, 0.13, 50}, 0.095, 0.4)),
              exact_reading(hole_with_normal(0.2, 2, {0, 50, 50}, 0.095, 0.4)), 1e-9);
}

TEST(ExactLog, RefusesWhatHasNoSolution) {
  const Borehole good = hole_with_normal(0.2, 1, {0, 5, 10}, 0, 0.4);
  std::vector<Borehole> bad(5, good);
  bad[0].dip = 0.1;
  bad[1].beds.push_back({1, 6, 6});
  bad[2].caliper.push_back({1, 0.3, 1});
  bad[3].tool.radius = 0.04;
  bad[4].tool.offset = 0.1;
  for (const Borehole& borehole : bad) {
    EXPECT_THROW(exact_log_of(borehole), InputError);
  }
}

}  // namespace
}  // namespace equipot
