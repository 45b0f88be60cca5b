// The smooth anatomy that a volume of labels samples.
#pragma once

#include <cstdint>
#include <vector>

#include "equipot/model/level_sets.h"
#include "equipot/model/real_head.h"

namespace equipot {

/// Each function is a quadratic spline on the voxels, which is stored only in the bricks around its zero set.
/// The ranks make it slab by slab, and each machine holds it once.
class LabelLevelSets final : public LevelSets {
 public:
  /// Collective. Smooths the labels (see label_smoothing.h), and adds to `report` what that changed.
  LabelLevelSets(MPI_Comm comm, Voxels volume, Smoothing& report);

  /// The one whose zero set parts two materials.
  int function_between(int material, int other) const;

  const std::vector<int>& materials() const override { return materials_; }
  Value at(int function, const Vec3& x) const override;
  int region_at(const Vec3& x) const override;
  std::vector<Feature> features(MPI_Comm comm) const override;
  double sampling_length() const override { return std::cbrt(std::abs(lattice_.voxel_volume())) / 2; }
  Box bounds() const override { return bounds_; }

 private:
  /// Where a point is among the coefficients.
  struct Place {
    std::size_t brick = 0;
    std::size_t first = 0;  ///< Of the 27 that reach it, within the brick.
    Vec3 within_voxel;
  };
  std::optional<Place> place_of(const Vec3& x) const;
  void add_function(MPI_Comm comm, const std::vector<float>& window);
  double reach() const;
  void survey_moves(MPI_Comm comm, Smoothing& report);
  void survey_volumes(MPI_Comm comm, Smoothing& report) const;
  double feature_radius(int function, const Vec3& x, double voxel) const;

  struct Spline {
    MachineList<int> bricks;  // Which run of the coefficients each has, or `all_negative` or `all_positive`.
    MachineList<float> coefficients;
  };

  Voxels volume_;
  std::vector<int> materials_;
  Lattice lattice_;  // The volume's, padded.
  std::vector<Spline> splines_;
  Box bounds_;
  Lattice brick_grid_;
  std::array<Vec3, 3> index_gradients_;
};

}  // namespace equipot
