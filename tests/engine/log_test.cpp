// Logs against analytic solutions where there are any, and else against what every true solution obeys.
#include <gtest/gtest.h>

#include <algorithm>

#include "equipot/api/run.h"
#include "equipot/borehole/borehole_grid.h"
#include "equipot/exact/exact.h"
#include "equipot/validation/worse_of.h"

namespace equipot {
namespace {

constexpr double one_degree = pi / 180;

Case well(std::vector<Bed> beds, double diameter, double mud, std::vector<double> depths) {
  Borehole borehole;
  borehole.beds = std::move(beds);
  if (diameter > 0) {
    borehole.caliper = {{0, diameter, mud}};
  }
  borehole.depths = std::move(depths);
  Case input;
  input.study = StudyKind::galvanic_log;
  input.geometry = borehole;
  input.output.fields = false;
  return input;
}

Borehole& hole_of(Case& input) {
  return std::get<Borehole>(input.geometry);
}

PointArray normal_array(double current, double measuring) {
  return {"normal", {{current, 1}}, {{measuring, 1}}};
}

/// A short laterolog-3: the guard is at the voltage of the centre.
Tool guarded_tool() {
  Tool tool;
  tool.radius = 0.05;
  tool.electrodes = {{"A0", {{-0.08, 0.08}}}, {"A1", {{-0.5, -0.12}, {0.12, 0.5}}}};
  tool.modes = {{"LL3", {0, 1}, {{{1, 0}, {0, 0}, -1}, {{0, 0}, {1, -1}, 0}}, {{0, 0}, {1, 0}, 0}}};
  return tool;
}

Tool dual_laterolog() {
  Tool tool;
  tool.radius = 0.045;
  tool.electrodes = {{"A0", {{-0.06, 0.06}}}};
  for (const auto& [from, to] : {std::pair{0.2, 0.225}, {0.33, 0.355}, {0.5, 0.9}, {1.3, 4.3}}) {
    tool.electrodes.push_back({"", {{-to, -from}, {from, to}}});
  }
  const std::vector<double> none(5, 0.0);
  const LinearForm unit_current{{1, 0, 0, 0, 0}, none, -1};
  const LinearForm monitors{none, {0, 1, -1, 0, 0}, 0};
  const LinearForm reading{none, {0, 1, 0, 0, 0}, 0};
  tool.modes = {{"LLD", {0, 3, 4}, {unit_current, monitors, {none, {0, 0, 0, 1, -1}, 0}}, reading},
                {"LLS", {0, 3, 4}, {unit_current, monitors, {{1, 0, 0, 1, 1}, none, 0}}, reading}};
  return tool;
}

Results run_log(const Case& input) {
  return run_study(input, MPI_COMM_WORLD);
}

double log_difference(const Results& a, const Results& b) {
  double worst = 0;
  for (std::size_t curve = 0; curve < b.curves.size(); ++curve) {
    for (std::size_t k = 0; k < b.curves[curve].resistivity.size(); ++k) {
      const double difference =
          std::abs(a.curves.at(curve).resistivity.at(k) / b.curves[curve].resistivity[k] - 1);
      worst = worse_of(worst, difference);
    }
  }
  return worst;
}

void expect_log(const Case& input, const Results& exact) {
  const Results results = run_log(input);
  const double error = log_difference(results, exact);
  EXPECT_EQ(results.report.shortfall, "");
  EXPECT_LE(error, input.accuracy.tolerance);
  EXPECT_LE(error, 2 * results.report.estimated_error.value());
}

void expect_exact_log(const Case& input) {
  expect_log(input, exact_solution(input));
}

double figure(const Results& results, const std::string& name) {
  const auto& figures = results.report.figures;
  const auto found =
      std::find_if(figures.begin(), figures.end(), [&](const auto& entry) { return entry.first == name; });
  return found == figures.end() ? std::nan("") : found->second;
}

TEST(PointLog, SteepAnisotropicBedsWithAnElectrodeOnABoundary) {
  Case input = well({{0, 2, 8}, {10, 100, 100}, {10.6, 1, 3}}, 0, 0, {9.5, 10.2, 10.8});
  hole_of(input).dip = 85 * one_degree;
  hole_of(input).tool.arrays = {normal_array(-0.2, 0.2), {"lateral", {{-1, 1}}, {{-0.1, 1}, {0.1, -1}}}};
  expect_exact_log(input);
}

TEST(PointLog, HundredsOfThinBeds) {
  std::vector<Bed> beds;
  for (int k = 0; k < 300; ++k) {
    const double resistivity = 10 * std::exp(2 * std::sin(k * k));
    beds.push_back({0.2 * k + 0.07 * std::sin(k), resistivity, resistivity});
  }
  Case input = well(beds, 0, 0, {30, 30.5});
  hole_of(input).tool.arrays = {normal_array(-0.4, 0.4)};
  expect_exact_log(input);
}

TEST(PointLog, ContrastsOfAMillionEitherWay) {
  for (const double mud : {1e-6, 1e6}) {
    Case input = well({{0, 1, 1}}, 0.2, mud, {5});
    hole_of(input).tool.arrays = {normal_array(-0.8, 0.8)};
    expect_exact_log(input);
  }
}

TEST(PointLog, FiveMillimetresFromTheWallOfAnInvadedBed) {
  Case input = well({{0, 20, 40, 0.3, 4}}, 0.2, 0.5, {5});
  hole_of(input).tool.offset = 0.095;
  hole_of(input).tool.arrays = {normal_array(-0.2, 0.2)};
  input.accuracy.tolerance = 5e-3;
  expect_exact_log(input);
}

TEST(PointLog, ShearedMeshMatchesDippingBeds) {
  Case input = well({{0, 5, 10}, {10.1, 50, 50}}, 0, 0, {10});
  hole_of(input).dip = 40 * one_degree;
  hole_of(input).force_3d = true;
  hole_of(input).tool.arrays = {normal_array(-0.3, 0.3)};
  input.accuracy.degree = 3;
  EXPECT_LT(log_difference(run_log(input), exact_solution(input)), 3e-3);
}

TEST(PointLog, CutCellsMatchSteepBedsAndAResistiveFilm) {
  Case input = well({{0, 2, 4}, {11.5, 1e4, 1e4}, {11.52, 100, 100}, {14, 10, 10}}, 0, 0, {9, 10});
  hole_of(input).dip = 85 * one_degree;
  hole_of(input).force_3d = true;
  hole_of(input).tool.arrays = {normal_array(-0.2, 0.2)};
  const Results exact = exact_solution(input);
  input.accuracy.degree = 3;
  const double coarse = log_difference(run_log(input), exact);
  input.accuracy.degree = 4;
  const double fine = log_difference(run_log(input), exact);
  EXPECT_LT(fine, 1e-3);
  EXPECT_LT(fine, coarse / 3);
}

TEST(PointLog, CuttingAHoleAlongBedsThatAreAllAlikeChangesNothing) {
  Case input = well({{0, 20, 20, 0.3, 4}}, 0.2, 0.5, {10});
  hole_of(input).tool.offset = 0.05;
  hole_of(input).tool.arrays = {normal_array(-0.2, 0.2)};
  const Results exact = exact_solution(input);
  hole_of(input).beds.push_back({10.3, 20, 20, 0.3, 4});
  hole_of(input).dip = 85 * one_degree;
  expect_log(input, exact);
}

// Beds much thinner than any cell are an anisotropic medium, which has a closed form.
TEST(PointLog, SteepLaminaeAreAnAnisotropicBed) {
  std::vector<Bed> laminae;
  for (int k = -4000; k < 4000; ++k) {
    laminae.push_back({0.005 * k, k % 2 == 0 ? 2.0 : 8.0, k % 2 == 0 ? 2.0 : 8.0});
  }
  const Bed mean{0, 3.2, 5};
  laminae.front() = {-21, mean.rt, mean.rv};
  laminae.push_back({20, mean.rt, mean.rv});
  Case input = well({mean}, 0, 0, {0});
  hole_of(input).dip = 85 * one_degree;
  hole_of(input).tool.arrays = {normal_array(-0.5, 0.5)};
  const Results exact = exact_solution(input);
  hole_of(input).beds = laminae;
  hole_of(input).force_3d = true;
  input.accuracy.degree = 3;
  EXPECT_LT(log_difference(run_log(input), exact), 1e-2);
}

/// The dip in degrees: one that the layers follow, and one at which the beds cut the cells.
class EverythingAtOnce : public testing::TestWithParam<double> {};
INSTANTIATE_TEST_SUITE_P(Dips, EverythingAtOnce, testing::Values(33, 85));

TEST_P(EverythingAtOnce, PointsObeyReciprocityAndMirroredAzimuth) {
  Case input = well({{0, 3, 6}, {10.1, 30, 30, 0.3, 8}}, 0.2, 0.5, {10});
  hole_of(input).caliper = {{9.5, 0.2, 0.5}, {10.5, 0.26, 0.7}};
  hole_of(input).dip = GetParam() * one_degree;
  hole_of(input).tool.offset = 0.04;
  hole_of(input).tool.azimuth = 50 * one_degree;
  hole_of(input).tool.arrays = {normal_array(-0.4, 0.4), normal_array(0.4, -0.4)};
  input.accuracy.degree = 3;
  const Results results = run_log(input);
  EXPECT_NEAR(results.curves[0].resistivity[0] / results.curves[1].resistivity[0], 1, 2e-3);
  hole_of(input).tool.azimuth *= -1;
  EXPECT_LT(log_difference(run_log(input), results), 1e-6);
}

TEST(MandrelLog, DualLaterologMatchesABesselGalerkinSolution) {
  Case input = well({{0, 50, 50, 0.4, 5}}, 0.216, 0.1, {10});
  hole_of(input).tool = dual_laterolog();
  const Results results = run_log(input);
  EXPECT_NEAR(results.curves[0].resistivity[0] / 36.24720, 1, 1e-3);
  EXPECT_NEAR(results.curves[1].resistivity[0] / 24.24488, 1, 1e-3);
  EXPECT_NEAR(results.curves[0].tool_constant / 0.66913, 1, 1e-3);
  EXPECT_NEAR(results.curves[1].tool_constant / 1.39487, 1, 1e-3);
  EXPECT_LT(figure(results, "power_imbalance"), input.accuracy.tolerance);
}

// The guards then carry thousands of times the measuring current, and magnify any error between distant
// bands.
TEST(MandrelLog, ConvergesAtAContrastOfAMillion) {
  Case input = well({{0, 2, 2}, {8, 2e4, 2e4}, {12, 2, 2}}, 0.216, 0.02, {10});
  hole_of(input).tool = dual_laterolog();
  const Results results = run_log(input);
  EXPECT_EQ(results.report.shortfall, "");
  input.accuracy.degree = 6;
  input.accuracy.refinement = 1;
  EXPECT_LT(log_difference(results, run_log(input)), input.accuracy.tolerance);
}

// The mesh moves with the tool, and so meets the splines differently. The formation hardly notices a
// millimetre.
TEST(MandrelLog, IsSteadyOffCentreInDippingBedsAtAContrastOfAMillion) {
  Case input = well({{0, 2, 2}, {8, 2e4, 2e4}, {12, 2, 2}}, 0.216, 0.02, {10});
  hole_of(input).tool = dual_laterolog();
  hole_of(input).tool.offset = 0.03;
  hole_of(input).dip = 45 * one_degree;
  input.accuracy.degree = 5;
  const Results fine = run_log(input);
  input.accuracy.degree = 4;
  const Results coarse = run_log(input);
  EXPECT_LT(log_difference(coarse, fine), 2e-2);
  hole_of(input).depths = {10.001};
  EXPECT_LT(log_difference(run_log(input), coarse), 2e-3);
}

TEST(MandrelLog, ThreeDimensionsAgreeWithTwo) {
  Case input = well({{0, 3, 6}, {10.1, 30, 30, 0.3, 8}}, 0.2, 0.1, {9.9, 10.3});
  hole_of(input).tool = guarded_tool();
  input.accuracy.tolerance = 2e-4;
  const Results plane = run_log(input);
  hole_of(input).force_3d = true;
  input.accuracy.tolerance = 1e-2;
  const Results solid = run_log(input);
  EXPECT_LT(log_difference(solid, plane), std::min(1e-2, 2 * solid.report.estimated_error.value()));
}

TEST_P(EverythingAtOnce, MandrelConvergesAndBalancesPower) {
  Case input = well({{0, 3, 6}, {10.1, 30, 30, 0.3, 8}}, 0.2, 0.1, {10});
  hole_of(input).caliper = {{9.5, 0.2, 0.1}, {10.5, 0.24, 0.12}};
  hole_of(input).dip = GetParam() * one_degree;
  hole_of(input).tool = guarded_tool();
  hole_of(input).tool.offset = 0.03;
  hole_of(input).tool.azimuth = pi;
  input.accuracy.degree = 4;
  const Results fine = run_log(input);
  EXPECT_LT(figure(fine, "power_imbalance"), 1e-3);
  const std::vector<double>& resistance = fine.datasets.at(0).values.real;
  EXPECT_NEAR(resistance[1] / resistance[2], 1, 1e-7);

  // Just off the plane of symmetry, the whole model is meshed.
  hole_of(input).tool.azimuth = pi - 1e-3;
  input.accuracy.degree = 3;
  EXPECT_LT(log_difference(run_log(input), fine), 1e-2);
}

// The two meshes share nothing but the model.
TEST(MandrelLog, CutCellsAgreeWithShearedLayers) {
  Case input = well({{0, 3, 6}, {10.1, 30, 30, 0.3, 8}}, 0.2, 0.1, {10});
  hole_of(input).tool = guarded_tool();
  hole_of(input).tool.offset = 0.03;
  input.accuracy.degree = 5;
  const auto run_at = [&](double dip, bool is_plane_cut) {
    hole_of(input).dip = dip * one_degree;
    EXPECT_EQ(make_borehole_grid(hole_of(input), {{9, 11}, 0.2, 0.1, 1, 4, {}, {}}).is_plane_cut,
              is_plane_cut);
    return run_log(input);
  };
  EXPECT_LT(log_difference(run_at(49.999, false), run_at(50.001, true)), 1e-3);
}

TEST(MandrelLog, ShortMandrelInThreeDimensionsAgreesWithTwo) {
  Case input = well({{0, 10, 10}}, 0.2, 0.1, {10});
  hole_of(input).tool = guarded_tool();
  hole_of(input).tool.length = 1.6;
  input.accuracy.tolerance = 2e-4;
  const Results plane = run_log(input);
  hole_of(input).beds.push_back({10.7, 10, 10});
  input.accuracy.degree = 4;
  for (const double dip : {30, 80}) {
    hole_of(input).dip = dip * one_degree;
    EXPECT_LT(log_difference(run_log(input), plane), 5e-3) << dip;
  }
}

TEST(MandrelLog, EverySolverGivesTheSameLog) {
  Case input = well({{0, 3, 6}, {10.1, 30, 30}}, 0.2, 0.1, {10});
  hole_of(input).tool = guarded_tool();
  hole_of(input).dip = 20 * one_degree;
  input.accuracy.degree = 2;
  const Results automatic = run_log(input);
  EXPECT_EQ(automatic.report.solver, "dissection");
  for (const SolverKind kind : {SolverKind::direct, SolverKind::multigrid}) {
    input.solver.kind = kind;
    EXPECT_LT(log_difference(run_log(input), automatic), 1e-6);
  }
  hole_of(input).dip = 80 * one_degree;
  const Results cut_mesh = run_log(input);
  EXPECT_EQ(cut_mesh.report.solver, "dissection");
  input.solver.kind = SolverKind::direct;
  EXPECT_LT(log_difference(run_log(input), cut_mesh), 1e-6);
}

TEST(MandrelLog, TinyBandsOnAThinMandrelArePoints) {
  Case input = well({{0, 1, 1}}, 0, 0, {10});
  Tool& tool = hole_of(input).tool;
  tool.radius = 0.01;
  tool.length = 2.4;
  tool.electrodes = {{"A", {{-1.0, -0.98}}}, {"M", {{0.98, 1.0}}}};
  tool.modes = {{"N", {0}, {{{1, 0}, {0, 0}, -1}}, {{0, 0}, {0, 1}, 0}}};
  input.accuracy.degree = 4;
  const Results results = run_log(input);
  EXPECT_NEAR(results.curves[0].tool_constant / (4 * pi * 1.98), 1, 1e-3);
  EXPECT_NEAR(results.curves[0].resistivity[0], 1, 1e-9);
}

TEST(BoreholeGrid, OnlyWallsTooSteepForTheDipAreSmoothed) {
  Borehole borehole;
  borehole.beds = {{0, 1, 1}, {2, 5, 5}};
  borehole.caliper = {{0, 0.2, 1}, {0.1, 0.3, 1}, {5, 0.3, 1}};
  borehole.dip = 45 * one_degree;
  EXPECT_EQ(limit_wall_slope(borehole), 0);
  borehole.caliper[1].depth = 0.02;
  borehole.dip = 75 * one_degree;
  EXPECT_EQ(limit_wall_slope(borehole), 0);  // Cut cells follow any wall.
  borehole.dip = 45 * one_degree;
  EXPECT_NEAR(limit_wall_slope(borehole), (0.1 - 0.032) / 2, 1e-12);
  EXPECT_LT(caliper_slope(borehole.caliper, 0.01) / 2, 0.81);
}

}  // namespace
}  // namespace equipot
