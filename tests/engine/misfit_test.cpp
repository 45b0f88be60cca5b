// What a coarse fitted mesh has wrong of its anatomy, against closed forms.
#include "equipot/mesh/misfit.h"

#include <gtest/gtest.h>

#include "equipot/mesh/graded_lattice.h"
#include "equipot/mesh/interface_fitting.h"
#include "equipot/mesh/listed_mesh.h"

namespace equipot {
namespace {

Tensor compensated(double own, double other, bool is_enclosed, const Symmetric3<float>& normals) {
  const Misfit misfit{1, is_enclosed, normals};
  return compensated_conductivity(own, {&misfit, &misfit + 1}, {own, other});
}

// Two unit cubes meet at a plane that truly lies 0.1 inside the better conductor.
TEST(Misfit, KeepsTheConductanceAndTheResistanceOfLayers) {
  const Tensor good = compensated(200, 1, false, {0, 0, 0.1F});
  const Tensor poor = compensated(1, 200, false, {0, 0, -0.1F});
  EXPECT_NEAR(good.xx + poor.xx, 0.9 * 200 + 1.1, 1e-5);
  EXPECT_NEAR(1 / good.zz + 1 / poor.zz, 0.9 / 200 + 1.1, 1e-7);
}

// Maxwell's formula for spheres that fill a tenth of the volume.
TEST(Misfit, MixesEnclosedSpheres) {
  for (const double other : {0.01, 6.0, 200.0}) {
    const double polarisation = 0.1 * (other - 1) / (other + 2);
    EXPECT_NEAR(compensated(1, other, true, Symmetric3<float>::isotropic(0.1F / 3)).yy,
                (1 + 2 * polarisation) / (1 - polarisation), 1e-6);
  }
}

TEST(Misfit, LeavesFlatCellsAConductivity) {
  const Tensor sigma = compensated(200, 1, false, {0, 0, 30});
  EXPECT_GT(sigma.xx, 0);
  EXPECT_GT(sigma.determinant(), 0);
}

/// A unit ball with a thin concentric shell of another tissue.
class BallWithSheet final : public LevelSets {
 public:
  static constexpr double thickness = 0.03;

  const std::vector<int>& materials() const override { return materials_; }
  Value at(int function, const Vec3& x) const override {
    const double r = norm(x);
    if (function == 0) {
      return {r - 1, x / r};
    }
    const double height = r - 0.75;
    return {thickness / 2 - std::abs(height), x * (height > 0 ? -1 / r : 1 / r)};
  }
  std::vector<Feature> features(MPI_Comm /*comm*/) const override { return {}; }
  double sampling_length() const override { return 1e-3; }  // No edge is short enough to be pierced.
  Box bounds() const override { return Box::around({Vec3(-1, -1, -1), Vec3(1, 1, 1)}); }

 private:
  std::vector<int> materials_{no_material, 0, 1};
};

// The cells are five times as long as the sheet is thick, and find only scraps of it.
TEST(Misfit, HoldsTheVolumeOfASheetThatTheCellsMiss) {
  const BallWithSheet anatomy;
  const Lattice grid{
      {16, 16, 16}, Vec3(-1.11, -1.13, -1.14), {Vec3(0.15, 0, 0), Vec3(0, 0.15, 0), Vec3(0, 0, 0.15)}};
  TetrahedronPart part =
      graded_lattice(MPI_COMM_WORLD, {grid, [](const Vec3& /*a*/, const Vec3& /*b*/) { return false; },
                                      [](const std::array<Vec3, 4>& /*x*/) { return 1.0; }});
  fit_to_interfaces(MPI_COMM_WORLD, part, anatomy);
  const auto mesh = make_listed_mesh(MPI_COMM_WORLD, std::move(part), 0);

  double meshed = 0;
  double misfit = 0;
  for (int cell = 0; cell < mesh->cell_count(); ++cell) {
    const double volume = std::abs(mesh->map(cell, mesh->reference().center()).determinant()) / 6;
    meshed += mesh->material(cell) == 0 ? volume : 0;
    for (const auto& [material, is_enclosed, normals] : mesh->misfits(cell)) {
      // Both sides of a shared face have measured it.
      const double sign = material == 0 ? 1 : (is_enclosed && mesh->material(cell) == 0 ? -1 : 0);
      misfit += sign * 3 * normals.mean() * volume;
    }
  }
  const double truth = 4 * pi * 0.75 * 0.75 * BallWithSheet::thickness;
  EXPECT_LT(sum_over(MPI_COMM_WORLD, meshed), 0.75 * truth);
  EXPECT_NEAR(sum_over(MPI_COMM_WORLD, meshed + misfit), truth, 0.12 * truth);
}

}  // namespace
}  // namespace equipot
