// Whole head studies against analytic solutions and symmetries.
#include <gtest/gtest.h>

#include "engine/heads.h"
#include "equipot/api/run.h"
#include "equipot/base/memory.h"
#include "equipot/base/parallel.h"
#include "equipot/exact/exact.h"

namespace equipot {
namespace {

using fixtures::three_shells;
using fixtures::worst_error;

Results run_head(const Case& head) {
  return run_study(head, MPI_COMM_WORLD);
}

void expect_honest_estimate(const Case& head) {
  const Results results = run_head(head);
  const Results exact = exact_solution(head);
  const double error =
      worse_of(head.electrodes.sensors.empty() ? 0 : worst_error(results.electrodes, exact.electrodes),
               head.points.empty() ? 0 : worst_error(results.points, exact.points));
  EXPECT_EQ(results.report.shortfall, "");
  EXPECT_LE(error, head.accuracy.tolerance);
  EXPECT_LE(error, 2 * results.report.estimated_error.value());
}

TEST(Head, DipolesInEveryLayerAndAtTheCentre) {
  Case head = three_shells(12);
  head.accuracy.tolerance = 5e-3;
  head.dipoles = {{{0, 0, 0}, {0.0797, 0, 0}, {0, -0.083, 0}, {0.06, 0.06, -0.025}},
                  {{0, 1, 1}, {1, 1, 0}, {1, 1, 1}, {0, 0, 1}}};
  expect_honest_estimate(head);
}

TEST(Head, PointsOnTheSourcesSphereBesideItAndOutside) {
  Case head = three_shells(0);
  head.dipoles = {{{0, 0.03, 0.03}}, {{0, -1, 4}}};
  for (const Vec3& position :
       {Vec3(0.03, 0, 0.03), Vec3(0, 0, 0), Vec3(0, 0.0921, 0), Vec3(0.2, -0.1, 0.3)}) {
    head.points.push_back({"", position});
  }
  expect_honest_estimate(head);
  head.points = {{"", {0, 0.031, 0.0305}}};
  expect_honest_estimate(head);
}

TEST(Head, LeadFieldByReciprocityWithAnAnisotropicSkull) {
  Case head = three_shells(7);
  head.materials[1].conductivity = RadialTangential{0.005, 0.05};
  head.dipoles.positions = {{0.01, 0.02, 0.03}, {-0.05, 0.02, 0}, {0, 0.01, -0.06}, {0.04, -0.04, 0.02}};
  head.points = {{"", {0.03, 0.02, 0.11}}};
  expect_honest_estimate(head);
}

TEST(Head, TheSketchOfALargeMontageGivesAnHonestEstimate) {
  Case head = three_shells(50);
  head.accuracy.tolerance = 1e-2;
  head.electrodes.reference = Electrodes::Reference::electrode;
  const std::vector<Sensor> directions = three_shells(23).electrodes.sensors;
  head.dipoles.positions = made_together(MPI_COMM_WORLD, directions.size(),
                                         [&](std::size_t k) { return directions[k].position * 0.75; });
  expect_honest_estimate(head);
}

TEST(Head, DipoleInsideAnAnisotropicLayer) {
  Case head = fixtures::spheres({{0.05, 0.33}, {0.08, 1}, {0.09, 0.2}}, 8);
  head.materials[1].conductivity = RadialTangential{0.1, 0.3};
  head.dipoles = {{{0.02, 0.05, 0.03}}, {{1, 0.5, -1}}};
  head.accuracy.tolerance = 3e-3;
  expect_honest_estimate(head);
}

TEST(Head, ComplexConductivityWithEverySolver) {
  Case head = three_shells(8);
  head.frequencies = {1e4};
  head.materials[1].permittivity = {1e5, 1e5, 0};  // omega epsilon is five times sigma.
  head.dipoles = {{{0.01, 0.02, 0.03}}, {{1, 0, 1}}};
  head.accuracy.degree = 3;
  const Array exact = exact_solution(head).electrodes;
  for (const SolverKind kind : {SolverKind::multigrid, SolverKind::amg, SolverKind::direct}) {
    head.solver.kind = kind;
    head.accuracy.degree = kind == SolverKind::multigrid ? 4 : 2;
    EXPECT_LT(worst_error(run_head(head).electrodes, exact), kind == SolverKind::multigrid ? 2e-4 : 1e-2);
  }
}

// Stretching space turns a tensor in an ellipsoid into a scalar in a sphere, which has a closed form.
TEST(Head, TensorInAnEllipsoidIsAStretchedSphere) {
  const Vec3 stretch(1.3, 1, 0.8);
  const auto stretched = [&](const Vec3& v) {
    return Vec3(v[0] * stretch[0], v[1] * stretch[1], v[2] * stretch[2]);
  };
  Case sphere = fixtures::spheres({{0.08, 0.33}, {0.09, 0.05}}, 10);
  sphere.dipoles = {{{0.03, -0.02, 0.04}}, {{1, 2, -1}}};
  Case ellipsoid = sphere;
  const double volume = stretch[0] * stretch[1] * stretch[2];
  for (Layer& layer : std::get<Shells>(ellipsoid.geometry).layers) {
    layer.surface.semi_axes = stretched(layer.surface.semi_axes);
    const Vec3 principal =
        stretched(stretch) * (std::get<double>(sphere.materials[layer.material].conductivity) / volume);
    ellipsoid.materials[layer.material].conductivity =
        Tensor{principal[0], principal[1], principal[2], 0, 0, 0};
  }
  for (Sensor& electrode : ellipsoid.electrodes.sensors) {
    electrode.position = stretched(electrode.position);
  }
  ellipsoid.dipoles = {{stretched(sphere.dipoles.positions[0])}, {stretched(sphere.dipoles.moments[0])}};
  EXPECT_LT(worst_error(run_head(ellipsoid).electrodes, exact_solution(sphere).electrodes), 1e-3);
}

// An interface between equal conductivities is none, wherever it lies.
TEST(Head, AnOffCentreLayerOfTheSameConductivityChangesNothing) {
  Case plain = fixtures::spheres({{0.09, 0.3}}, 10);
  plain.dipoles = {{{0.03, 0, 0.01}, {-0.05, 0.02, 0}}, {{1, 0, 1}, {0, 1, 1}}};
  plain.electrodes.reference = Electrodes::Reference::none;
  Case layered = plain;
  auto& layers = std::get<Shells>(layered.geometry).layers;
  layers.insert(layers.begin(), {0, {{0.02, 0.01, -0.01}, {0.05, 0.03, 0.04}}});
  EXPECT_LT(worst_error(run_head(layered).electrodes, exact_solution(plain).electrodes), 1e-3);
}

TEST(Head, OneRankAndSeveralAgree) {
  Case head = three_shells(8);
  head.dipoles = {{{0.05, 0.04, 0.045}}, {{1, 0, 1}}};
  head.accuracy.degree = 3;
  const Results together = run_head(head);
  const Results alone = run_study(head, MPI_COMM_SELF);
  EXPECT_LT(worst_error(together.electrodes, alone.electrodes), 1e-6);
  EXPECT_NEAR(together.report.iterations, alone.report.iterations, 2);
  EXPECT_FALSE(together.report.estimated_error);
}

TEST(Head, SampledFieldIsTheSeriesAndItsCurrentStaysInside) {
  Case head = three_shells(4);
  head.dipoles = {{{0.01, 0.02, 0.04}}, {{1, 0, 1}}};
  head.accuracy.degree = 5;
  head.output.fields = true;
  const FieldSamples fields = run_head(head).fields.value();
  head.electrodes.sensors.clear();
  std::vector<double> sampled;
  double outward = 0;
  double along = 0;
  for (std::size_t k = 0; k < fields.points.size() / 3; k += 37) {
    const Vec3 x(fields.points[3 * k], fields.points[3 * k + 1], fields.points[3 * k + 2]);
    const float* density = &fields.attributes[3].values[3 * k];
    if (norm(x) > 0.092 - 1e-9) {
      outward = worse_of(outward, std::abs(dot(Vec3(density[0], density[1], density[2]), x)) / norm(x));
      along = std::max(along, norm({density[0], density[1], density[2]}));
    }
    head.points.push_back({"", x});
    sampled.push_back(fields.attributes[1].values[k]);
  }
  EXPECT_LT(max_over(MPI_COMM_WORLD, outward), 1e-2 * max_over(MPI_COMM_WORLD, along));
  Array computed({sampled.size(), 1});
  computed.real = sampled;
  EXPECT_LT(worst_error(computed, exact_solution(head).points), 1e-3);
}

TEST(Accuracy, StopsWithAShortfallBeforeMemoryRunsOut) {
  Case head = three_shells(4);
  head.dipoles = {{{0.01, 0.02, 0.04}}, {{1, 0, 1}}};
  head.accuracy.tolerance = 1e-13;
  head.solver.memory_limit = program_bytes(MPI_COMM_WORLD) + 0.06 * gibibyte;
  const Results results = run_head(head);
  EXPECT_NE(results.report.shortfall.find("does not fit"), std::string::npos);
  EXPECT_LT(worst_error(results.electrodes, exact_solution(head).electrodes), 1e-3);
}

TEST(WorstError, KeepsAResultThatIsNoNumber) {
  Array exact({1, 3});
  exact.real = {1, 1, 1};
  for (std::size_t place = 0; place < 3; ++place) {
    Array computed = exact;
    computed.real = {3, 1, 1};
    EXPECT_DOUBLE_EQ(worst_error(computed, exact), 2);
    computed.real[place] = std::nan("");
    EXPECT_TRUE(std::isinf(worst_error(computed, exact)));
  }
}

/// The changes between results whose error is 1 / n^order at each resolution n.
std::vector<double> power_law_changes(const std::vector<double>& resolutions, double order) {
  std::vector<double> changes;
  for (std::size_t k = 1; k < resolutions.size(); ++k) {
    changes.push_back(std::pow(resolutions[k - 1], -order) - std::pow(resolutions[k], -order));
  }
  return changes;
}

TEST(Accuracy, AlgebraicEstimateIsTheTrueErrorOfAPowerLaw) {
  for (const std::vector<double>& resolutions : {std::vector<double>{1, 2, 3}, {1, 2, 3, 4, 5.657}}) {
    for (const double order : {0.6, 1.0, 4.0 / 3, 2.0, 5.0}) {
      const double estimate =
          estimate_algebraic_error(power_law_changes(resolutions, order), resolutions, 0.5);
      EXPECT_NEAR(estimate * std::pow(resolutions.back(), order), 1, 1e-6) << "order " << order;
    }
  }
}

TEST(Accuracy, AlgebraicEstimateHoldsTheOrderWithinItsBounds) {
  const std::vector<double> doubling{1, 2, 4};  // An order a then leaves 1 / (2^a - 1) of the last change.
  EXPECT_NEAR(estimate_algebraic_error({1, 2}, doubling, 2), 2.0 / 3, 1e-6);  // The changes grow.
  EXPECT_NEAR(estimate_algebraic_error({1, 1}, doubling, 0.5), 1 / (std::sqrt(2.0) - 1), 1e-6);
  EXPECT_NEAR(estimate_algebraic_error({1e9, 1}, doubling, 0.5), 1.0 / 63, 1e-6);  // No more than order 6.
  EXPECT_EQ(estimate_algebraic_error({0, 0}, doubling, 0.5), 0);
  EXPECT_EQ(estimate_algebraic_error({0.25}, {1, 2}, 0.5), 0.25);  // One change shows no order.
}

TEST(Accuracy, GeometricEstimateCapsItsRate) {
  EXPECT_NEAR(estimate_error({1e-3, 1e-3, 1e-3}), 1e-3 * 0.6 / (1 - 0.6), 1e-12);
}

TEST(Accuracy, EstimateFollowsAGeometricSequenceAndDistrustsAChanceAgreement) {
  EXPECT_NEAR(estimate_error({9e-3, 3e-3, 1e-3}), 1e-3 / 2, 1e-12);
  EXPECT_GT(estimate_error({9e-3, 3e-3, 1e-9}), 1e-4);
  EXPECT_GT(estimate_error({3e-3, 1e-9}), 1e-4);
}

}  // namespace
}  // namespace equipot
