// A point source whose singularity is subtracted in the cells around it: the subtraction method (Wolters and
// others 2007), localised by a cut-off function (Höltershinken and others 2025).
#pragma once

#include <array>
#include <limits>
#include <map>
#include <optional>

#include "equipot/fem/batch.h"
#include "equipot/fem/medium.h"
#include "equipot/fem/particular.h"
#include "equipot/fem/space.h"
#include "equipot/mesh/locator.h"

namespace equipot {

struct CutoffLimits {
  /// Cells whose centre is farther from the source stay out of the core, where the cut-off is 1, unless they
  /// hold the source.
  double reach = std::numeric_limits<double>::infinity();
  /// The part of the source that is in the mesh: a half on a plane of symmetry.
  double share = 1;
};

/// The potential is u_h + chi u0: u0 is the particular solution for the conductivity sigma0 at the source,
/// and the cut-off chi is a linear finite-element function that is 1 near the source and 0 a few cells away.
/// The load of u_h is then free of the singularity:
///
///   - int chi (sigma - sigma0) grad u0 . grad v  - int u0 sigma grad chi . grad v
///   + int v sigma0 grad u0 . grad chi            - boundary int chi v sigma0 du0/dn
///
/// It does not depend on the degree, so one object serves every space on the mesh.
class Subtraction {
 public:
  /// Collective. `linear` is the space of degree 1.
  Subtraction(const Space& linear, const Locator& locator, const Medium& medium, const PointSource& source,
              const CutoffLimits& limits = {});

  /// Adds the load of u_h. Returns this rank's
  /// share of the integral of chi u0 over the boundary.
  Complex add_load(const Space& space, const Load& load) const;

  bool covers(int cell) const { return cutoff_.count(cell) > 0; }
  /// chi u0, which is taken as zero at the source itself.
  FieldValue<Complex> at(int cell, const Vec3& xi) const;

 private:
  template <typename Number>
  class Integrator;

  void find_cutoff(const Locator& locator);
  void find_strength();
  FieldValue<double> cutoff_at(int cell, const Vec3& xi, const MappedPoint& mapped) const;

  const Space& linear_;
  const Medium& medium_;
  PointSource source_;
  CutoffLimits limits_;
  std::optional<LocatedPoint> located_;  // On one rank.
  Tensor real_sigma_;
  double imaginary_sigma_ = 0;
  double strength_ = 1;
  std::map<int, std::array<double, 8>>
      cutoff_;  // chi at the vertices of this rank's cells where it is not zero.
};

}  // namespace equipot
