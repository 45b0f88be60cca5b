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
  SphereProbes(const Locator& locator, const Balls& balls);

  /// The balls that reach into this rank's cells, rising.
  const std::vector<int>& touched() const { return touched_; }
  /// For each of those, whether this rank stands for it. Exactly one rank does.
  std::vector<bool> are_own() const;

  /// This rank's share of their gradients, in the rows 3 * (place in touched()) + axis.
  BatchReadings read_gradients(const Space& space, const NodalBatch& solutions) const;
  void add_dipole_load(const Space& space, std::size_t ball, const Vec3& moment, const Load& load) const;

 private:
  std::vector<int> touched_;
  std::vector<double> radii_;             // Of those.
  std::vector<LocatedPoint> centers_;     // With the place in touched_.
  std::vector<LocatedPoint> on_spheres_;  // With that place * rule's size + point of the rule.
};

}  // namespace equipot
