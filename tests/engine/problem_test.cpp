// One call for any number of right-hand sides, and forward models that are evaluated again and again.
#include "equipot/solver/problem.h"

#include <gtest/gtest.h>

#include "engine/heads.h"
#include "equipot/api/forward_model.h"
#include "equipot/base/error.h"
#include "equipot/exact/exact.h"
#include "equipot/fem/probes.h"
#include "equipot/head/shell_mesh.h"
#include "equipot/model/real_head.h"

namespace equipot {
namespace {

// In a uniform ball of radius 1, the Dirichlet data a z + b give that same potential inside. A source I at
// the centre sends its whole current through the boundary. The counts leave the last batch partly filled.
TEST(Problem, SolvesAnyNumberOfRightHandSides) {
  const auto mesh = make_forest(MPI_COMM_WORLD, shell_mesh({{{0, {{}, {1, 1, 1}}}}}, 2), {});
  Spaces spaces(*mesh, {scalp_boundary});
  const Locator locator(*mesh);
  const std::vector<LocatedPoint> probe = locator.locate({{0.1, 0.2, 0.3}});
  for (const bool is_complex : {false, true}) {
    Medium medium{[](int /*cell*/, const Vec3& /*x*/) { return Tensor::isotropic(2); }, {}};
    if (is_complex) {
      medium.imaginary = [](int /*cell*/) { return 0.5; };
    }
    Problem problem(spaces, 4, medium, {SolverKind::multigrid, 1e-10, 200, true});
    const auto number = [&](std::size_t k) { return Complex(1.0 + k, is_complex ? 20.0 - k : 0); };
    constexpr std::size_t count = 19;
    std::size_t seen = 0;
    const auto linear = [&](std::size_t k, const DirichletNode& node) {
      return number(k) * (node.position[2] + 1);
    };
    problem.solve({count, {}, linear}, [&](const NodalBatch& solutions) {
      BatchReadings values = read_values(problem.space(), probe, 1, solutions);
      values.sum_over_ranks(MPI_COMM_WORLD);
      for (std::size_t k = solutions.batch().first(); k < solutions.batch().end(); ++k) {
        EXPECT_EQ(k, seen++);
        EXPECT_LT(std::abs(values.at(0, k) / number(k) - 1.3), 1e-4) << k;
      }
    });
    EXPECT_EQ(seen, count);

    const auto add_source = [&](std::size_t k, const Load& load) {
      for (const LocatedPoint& point : probe) {
        add_point_load(problem.space(), point, 1.0 + k, {}, load);
      }
    };
    const RightHandSides sources{count, add_source};
    problem.solve(sources, [&](const NodalBatch& solutions) {
      const NodalBatch reactions = problem.reactions(sources, solutions);
      BatchReadings currents(1, solutions.batch());
      for (std::size_t k = solutions.batch().first(); k < solutions.batch().end(); ++k) {
        for (int node = problem.space().first_dirichlet(); node < problem.space().first_constrained();
             ++node) {
          currents.add(0, k, reactions.at(node, k));
        }
      }
      currents.sum_over_ranks(MPI_COMM_WORLD);
      for (std::size_t k = solutions.batch().first(); k < solutions.batch().end(); ++k, --seen) {
        EXPECT_LT(std::abs(currents.at(0, k) / (1.0 + k) - 1.0), 1e-7) << k;
      }
    });
    EXPECT_EQ(seen, 0);
  }
}

TEST(Problem, AssertionsRefuseWrongShapesAndIndices) {
  EXPECT_THROW(Batch(16, false, 1), std::logic_error);
  NodalBatch loads(5, Batch(20, false, 1));
  EXPECT_THROW(loads.load(15), std::logic_error);
  EXPECT_THROW(BatchReadings::unpack({1, 2, 3}, 2, Batch(), [](std::size_t, std::size_t, Complex) {}),
               std::logic_error);
}

TEST(ForwardModel, FollowsTheSeriesAsTheSkullChanges) {
  Case head = fixtures::three_shells(8);
  head.accuracy.tolerance = 1e-2;
  head.dipoles = {{{0.01, 0.02, 0.03}}, {{0, 1, 1}}};
  ForwardModel model(head, MPI_COMM_WORLD);
  for (const double skull : {0.004, 0.04}) {
    model.set_conductivity(1, skull);
    head.materials[1].conductivity = skull;
    EXPECT_LT(fixtures::worst_error(model.evaluate().electrodes, exact_solution(head).electrodes), 1e-2);
  }
  EXPECT_THROW(model.set_conductivity(1, 0.0), InputError);
  EXPECT_THROW(model.set_conductivity(1, RadialTangential{1, 2}), InputError);
  EXPECT_THROW(model.set_conductivity(3, 1.0), InputError);
  EXPECT_THROW(model.set_resistivities(0, 1, 1), InputError);
}

// The cells of such a head are kept. Potentials are inversely proportional to a common factor of all
// conductivities.
TEST(ForwardModel, PotentialsInVoxelsScaleWithTheResistivity) {
  std::vector<std::int16_t> materials(216, 0);
  std::fill_n(materials.begin(), 72, 1);
  const Voxels cube{{{6, 6, 6}, {}, {Vec3(0.01, 0, 0), Vec3(0, 0.01, 0), Vec3(0, 0, 0.01)}}, materials};
  const TriangleTree extent(Surface{{{0, 0, 0}, {0.06, 0, 0}, {0, 0.06, 0.06}}, {{0, 1, 2}}});
  Case head;
  head.geometry = std::make_shared<const RealHead>(RealHead{cube, extent, {}});
  head.materials = {{"upper", 0.3, {}, {}}, {"lower", 0.05, {}, {}}};
  head.dipoles = {{{0.021, 0.032, 0.033}}, {{0, 1, 1}}};
  head.electrodes.sensors = {
      {"", {0.02, 0.02, 0.055}}, {"", {0.02, 0.02, -0.005}}, {"", {0.055, 0.01, 0.03}}};
  head.accuracy.degree = 2;
  head.output.fields = false;
  ForwardModel model(head, MPI_COMM_WORLD);
  Array expected = model.evaluate().electrodes;
  for (double& potential : expected.real) {
    potential /= 3;
  }
  model.set_conductivity(0, 0.9);
  EXPECT_GT(fixtures::worst_error(model.evaluate().electrodes, expected), 1e-2);
  model.set_conductivity(1, 0.15);
  EXPECT_LT(fixtures::worst_error(model.evaluate().electrodes, expected), 1e-6);
}

// A normal array of spacing L at the distance d above a plane interface, by the method of images.
TEST(ForwardModel, FollowsTheImageAsTheLowerBedChanges) {
  Borehole borehole;
  borehole.beds = {{0, 2, 2}, {1, 2, 2}};
  borehole.tool.arrays = {{"normal", {{-0.2, 1}}, {{0.2, 1}}}};
  borehole.depths = {0.5};
  Case well;
  well.study = StudyKind::galvanic_log;
  well.geometry = borehole;
  well.output.fields = false;
  ForwardModel model(well, MPI_COMM_WORLD);
  for (const double below : {20.0, 0.5}) {
    model.set_resistivities(1, below, below);
    const double expected = 2 * (1 + (below - 2) / (below + 2) * 0.4 / (2 * 0.5));
    EXPECT_NEAR(model.evaluate().curves.at(0).resistivity.at(0) / expected, 1, 1e-3);
  }
  EXPECT_THROW(model.set_resistivities(1, -1, 1), InputError);
  EXPECT_THROW(model.set_resistivities(2, 1, 1), InputError);
}

}  // namespace
}  // namespace equipot
