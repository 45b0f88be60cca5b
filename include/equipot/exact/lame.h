// Ellipsoidal harmonics, in Niven's product form (Whittaker and Watson 1927, chapter 23), which is stable at
// high degree and has no singular coordinates.
//
// A confocal family has the semi-axes a_i^2 = s - e_i. A harmonic is
//   H(x) = x^i y^j z^k prod over roots t of (sum of x_i^2 / (t - e_i) - 1),  with i, j, k each 0 or 1.
// On the ellipsoid s it equals E(s) Y(w), where w_i = x_i / a_i, E is Lame's function of the first kind,
// and the Y are orthonormal on the unit sphere. Lengths should be scaled to about 1.
#pragma once

#include <array>
#include <vector>

#include "equipot/base/vector.h"

namespace equipot {

class ConfocalFamily {
 public:
  /// The family of this ellipsoid. Equal semi-axes are parted by a few rounding errors.
  explicit ConfocalFamily(const Vec3& semi_axes);

  /// The e_i. That of the middle axis is zero, so that tiny gaps between them keep their digits.
  const Vec3& poles() const { return poles_; }
  double highest_pole() const;
  Vec3 semi_axes(double s) const;
  /// The product of the semi-axes.
  double volume_factor(double s) const;
  /// The s whose ellipsoid fits these semi-axes best.
  double fit(const Vec3& semi_axes) const;
  /// The s whose ellipsoid passes through x, which must be off the focal disc.
  double coordinate(const Vec3& x) const;
  Vec3 coordinate_gradient(const Vec3& x, double s) const;

 private:
  Vec3 poles_;
};

struct HarmonicValue {
  double value = 0;
  Vec3 gradient;
};

class LameHarmonic {
 public:
  using Parity = std::array<int, 3>;

  /// The harmonic with the powers i, j, k, and with so many roots below and above the middle pole.
  LameHarmonic(const ConfocalFamily& family, const Parity& parity, int lower_roots, int upper_roots);

  bool is_even() const { return parity_ == Parity{}; }
  /// H(x) / E(s).
  HarmonicValue interior(const Vec3& x, double s) const;
  /// E(s) / E(reference).
  double ratio(double s, double reference) const;
  /// E'(s) / E(s).
  double growth(double s) const;
  /// E(s) F(s), where F = E times the integral from s to infinity of 1 / (E^2 a_1 a_2 a_3) decays outwards.
  double second_kind_product(double s) const;

 private:
  struct Factor {
    double root;
    Vec3 weights;  ///< 1 / (root - e_i).
    double scale;  ///< Its share of the normalisation.
  };

  ConfocalFamily family_;
  Parity parity_;
  std::vector<Factor> factors_;
  double scale_ = 1;
};

/// The 2n + 1 harmonics of degree n, the even ones first.
std::vector<LameHarmonic> lame_harmonics(const ConfocalFamily& family, int degree);

}  // namespace equipot
