// Quadrature over the cut parts of curved cells.
#include <gtest/gtest.h>

#include "equipot/base/parallel.h"
#include "equipot/fem/box_rule.h"
#include "equipot/mesh/forest.h"
#include "equipot/mesh/plane_cut_mesh.h"
#include "equipot/mesh/plane_cut_rule.h"

namespace equipot {
namespace {

constexpr double pipe_length = 30;
const Vec3 steep_normal(std::sin(1.4), 0, std::cos(1.4));

/// A third of a pipe with the radii 1 and 2, across the x axis so that heights turn within it. The planes
/// cross it without reaching its ends, and the last two are a hair apart.
PlaneCutMesh cut_pipe() {
  CoarseMesh pipe{
      3, {{{0, 1, 2, 3, 4, 5, 6, 7}, 0, 0, {0, 0, 0, 0, 0, 0}}}, [](int /*cell*/, const DualVec3& xi) {
        const Dual radius = exp(xi[0] * std::log(2.0));
        const Dual angle = xi[1] * (2 * pi / 3) - 0.7;
        return DualVec3(radius * cos(angle), radius * sin(angle), xi[2] * pipe_length);
      }};
  return {make_forest(MPI_COMM_WORLD, pipe, {{}, 2}),
          {steep_normal,
           {{2.4, 0}, {3.7, 0}, {3.7001, 0}},
           [](const Mesh& /*whole*/, int /*cell*/) { return 0; },
           [](const Mesh& /*whole*/, int /*cell*/) { return -1; }}};
}

TEST(PlaneCutCells, HaveTheVolumesAndAreasOfAnObliquelyCutPipe) {
  const PlaneCutMesh mesh = cut_pipe();
  std::vector<double> sums(8, 0.0);  // The volume and the interface's area of each of four slabs.
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    const int slab = mesh.bounding_planes(cell)[1];
    for (const BoxRule& rule : rules_within(mesh, cell, CubeBox::whole(3), 6)) {
      for (const QuadraturePoint& point : rule.points) {
        sums[slab] += point.weight;
        EXPECT_TRUE(mesh.plane_cut(cell).holds(point.mapped.position));
      }
    }
    for (const NitschePoint& point : PlaneCutRule(mesh, cell, 6).interface_points({}, {1, 1, 1})) {
      sums[4 + slab] += point.area;
    }
  }
  sum_in_place(MPI_COMM_WORLD, sums);
  const double oblique_area = pi / steep_normal[2];
  EXPECT_NEAR((sums[0] + sums[1] + sums[2] + sums[3]) / (pi * pipe_length), 1, 1e-6);
  EXPECT_NEAR(sums[1] / (1.3 * oblique_area), 1, 1e-5);
  EXPECT_NEAR(sums[2] / (1e-4 * oblique_area), 1, 1e-3);
  EXPECT_NEAR(sums[4] / oblique_area, 1, 1e-3);
}

}  // namespace
}  // namespace equipot
