// What the series for spheres and for ellipsoids have in common.
#pragma once

#include <vector>

#include "equipot/base/vector.h"
#include "equipot/model/case.h"
#include "equipot/model/results.h"

namespace equipot {

/// sigma + j omega epsilon across a shell and along it, in S/m.
struct ShellConductivity {
  Complex radial;
  Complex tangential;

  bool is_isotropic() const { return radial == tangential; }
};

/// The potentials at one sensor of unit dipoles along x, y and z, in V/(A m).
struct SensorGain {
  Vector3<Complex> value;
  double error = 0;  ///< Absolute, from the truncation.
};

/// The solution in given shells at given sensors. The mean over the outer surface is zero.
class ShellSeries {
 public:
  ShellSeries() = default;
  ShellSeries(const ShellSeries&) = delete;
  ShellSeries& operator=(const ShellSeries&) = delete;
  virtual ~ShellSeries() = default;

  /// One gain for each sensor. Positions are relative to the shells' centre.
  virtual std::vector<SensorGain> gains(const Vec3& source) = 0;
};

double magnitude(const Vector3<Complex>& vector);

/// The particular solution: the gain in an endless uniform medium, at `offset` from the dipole.
Vector3<Complex> free_space_gain(const Vec3& offset, Complex conductivity);

/// The potentials or the lead field of a case of shells, at all its frequencies.
Results exact_shell_potentials(const Case& problem, const Shells& shells);

}  // namespace equipot
