// The materials of a static problem at one frequency, and the physical fields that belong to a potential.
#pragma once

#include <vector>

#include "equipot/fem/medium.h"
#include "equipot/fem/particular.h"
#include "equipot/mesh/mesh.h"
#include "equipot/model/case.h"
#include "equipot/model/statics.h"

namespace equipot {

/// Coefficients and fluxes are divided by Vocabulary::vacuum, which keeps the matrix's entries near 1.
class StaticsMedium {
 public:
  StaticsMedium(const Case& input, const Statics& statics, double frequency);

  /// It refers to this object and to the mesh.
  Medium on(const Mesh& mesh) const;
  /// kappa times a gradient.
  Vector3<Complex> times(int region, const Vector3<Complex>& gradient) const;
  /// The P of the equation, which a magnetisation makes.
  const Vec3& impressed(int region) const { return regions_[region].impressed; }
  /// kappa, if it is a real number.
  double scalar(int region) const { return regions_[region].real.mean(); }

  /// Adds the potential of the applied field to that of the finite elements.
  FieldValue<Complex> whole(const FieldValue<Complex>& u, const Vec3& position) const;
  /// E or H, and J, D or B, in SI.
  Vector3<Complex> field(int region, const Vector3<Complex>& gradient) const;
  Vector3<Complex> flux_density(int region, const Vector3<Complex>& gradient) const;
  /// The flux of the equation, -kappa grad u + P, in SI.
  Vector3<Complex> flux(int region, const Vector3<Complex>& gradient) const;
  /// Of the stored energy or, in conduction, of the mean power. SI.
  double energy_density(int region, const Vector3<Complex>& gradient) const;

 private:
  struct Coefficients {
    Tensor real;
    double imaginary = 0;
    Vec3 impressed;
  };

  const Statics& statics_;
  bool is_complex_;
  std::vector<Coefficients> regions_;
};

}  // namespace equipot
