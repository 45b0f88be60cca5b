// Gradients as means over balls, and dipoles as their transposes.
//
// The gradient of a harmonic function at the centre of a ball of radius r is its mean over the ball, which is
// 3 / r times the mean of u n over the sphere. Values of finite elements converge faster than their slopes,
// and means faster still (Bramble and Schatz 1977). As a load, those currents on the sphere have outside it
// the very field of a point dipole, so nothing need be subtracted.
#pragma once

#include <vector>

#include "equipot/fem/probes.h"

namespace equipot {

class SphereProbes {
 public:
  /// The rule is exact for harmonic polynomials up to this degree.
  static constexpr int exact_degree = 8;

  /// Collective. A ball of radius 0 is a point, at which the elements' own gradient is taken.
  SphereProbes(const Locator& locator, std::vector<Ball> balls);

  /// This rank's share of the gradients, in the rows 3 * ball + axis.
  BatchReadings read_gradients(const Space& space, const NodalBatch& solutions) const;
  void add_dipole_load(const Space& space, std::size_t ball, const Vec3& moment, const Load& load) const;

 private:
  std::vector<Ball> balls_;
  std::vector<LocatedPoint> centers_;     // With the index of the ball.
  std::vector<LocatedPoint> on_spheres_;  // With the index ball * rule's size + point of the rule.
};

}  // namespace equipot
