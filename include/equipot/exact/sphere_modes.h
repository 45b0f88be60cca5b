// The radial part of the Green function of concentric spheres, degree by degree (de Munck 1988; de Munck and
// Peters 1993).
//
// In a shell a < r < b the radial functions of degree n are r^nu and r^-(nu+1), where
// nu (nu + 1) = n (n + 1) sigma_t / sigma_r. The 2 x 2 transfer matrices act here on ratios of amplitudes,
// and only ratios of radii below 1 are raised to powers, so that nothing overflows at any degree.
#pragma once

#include <cstddef>
#include <vector>

#include "equipot/exact/shell_series.h"

namespace equipot {

/// The gain is the sum over n of radial P_n(x) e0 + tangential P_n'(x) (e - x e0), where e0 and e point from
/// the centre to the source and to the sensor, and x = e . e0.
struct LegendreTerm {
  Complex radial;
  Complex tangential;
};

class SphereModes {
 public:
  /// Both inside out.
  SphereModes(std::vector<double> radii, std::vector<ShellConductivity> conductivities);

  /// The number of shells for a radius outside.
  std::size_t shell_of(double radius) const;
  const ShellConductivity& conductivity(std::size_t shell) const { return conductivities_[shell]; }

  /// Whether the terms leave out the particular solution: they do in the source's shell, if it is isotropic.
  bool omits_particular(double source, double sensor) const;

  /// The terms fall off as exp(-rate n), but for a power of n.
  double decay_rate(double source, double sensor) const;

  /// Degrees 0 to count - 1, for a source and a sensor at the given positive radii.
  std::vector<LegendreTerm> terms(double source, double sensor, std::size_t count);

 private:
  /// One degree in one shell. The solution that is regular at the centre is
  /// r^nu (1 + inner (a/r)^(2 nu + 1)); the insulated one is r^-(nu+1) (1 + outer (r/b)^(2 nu + 1)).
  struct Mode {
    Complex nu;
    Complex inner;
    Complex outer;
    Complex crossing;  ///< (a/b)^(2 nu + 1).
  };

  /// The logarithms of the ratios of radii that a place in a shell needs.
  struct Place {
    double to_inner;  ///< log(a/r).
    double to_outer;  ///< log(r/b).
  };

  /// The stretch of one shell that lies between the source and the sensor.
  struct Leg {
    std::size_t shell;
    Place start;
    Place end;
    double log_ratio;  ///< Of the smaller radius to the larger.
  };

  Place place(std::size_t shell, double radius) const;
  std::vector<Leg> path(double source, double sensor) const;
  void add_degree();

  std::vector<double> radii_;
  std::vector<ShellConductivity> conductivities_;
  std::vector<std::vector<Mode>> modes_;  ///< [n - 1][shell], grown on demand.
};

}  // namespace equipot
