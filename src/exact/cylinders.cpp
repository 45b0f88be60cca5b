// u = R / (4 pi) (1/z + 2/pi integral of cos(kz) sum over m of e_m A_m(k) I_m(k offset)^2 dk), with e_0 = 1
// and e_m = 2. Only ratios of Bessel functions appear, so that nothing overflows at any order or argument.
#include "equipot/exact/cylinders.h"

#include <gsl/gsl_sf_bessel.h>

#include <algorithm>

#include "equipot/base/vector.h"

namespace equipot {
namespace {

/// The modified Bessel functions of one argument, for orders 0 to count - 1.
class BesselRatios {
 public:
  // Each recurrence runs in its stable direction; that of I starts high enough to forget its first value.
  BesselRatios(double x, int count) : x_(x), i_(count), k_(count) {
    double ratio = 0;
    for (auto m = static_cast<int>(std::hypot(count, std::sqrt(40 * x))) + 20; m >= 0; --m) {
      ratio = x / (2 * (m + 1) + x * ratio);
      i_[std::min(m, count - 1)] = ratio;
    }
    k_[0] = gsl_sf_bessel_K1_scaled(x) / gsl_sf_bessel_K0_scaled(x);
    for (int m = 1; m < count; ++m) {
      k_[m] = 1 / k_[m - 1] + 2 * m / x;
    }
  }

  /// x I_m' / I_m.
  double growth(int m) const { return m + x_ * i_[m]; }
  /// -x K_m' / K_m.
  double decay(int m) const { return x_ * k_[m] - m; }
  /// I_m K_m, from their Wronskian.
  double product(int m) const { return 1 / (growth(m) + decay(m)); }

  /// (I_m here / I_m at a larger argument)^2, for every order.
  std::vector<double> attenuation_from(const BesselRatios& larger) const {
    double ratio =
        std::exp(x_ - larger.x_) * gsl_sf_bessel_I0_scaled(x_) / gsl_sf_bessel_I0_scaled(larger.x_);
    std::vector<double> squares(i_.size());
    for (std::size_t m = 0; m < i_.size() && ratio > 1e-100; ++m) {
      squares[m] = ratio * ratio;
      ratio *= i_[m] / larger.i_[m];
    }
    return squares;
  }

 private:
  double x_;
  std::vector<double> i_;  ///< I_(m+1) / I_m.
  std::vector<double> k_;  ///< K_(m+1) / K_m.
};

/// The I_m part of the potential over its K_m part at a zone's wall, where -sigma r u'/u is `admittance`.
double wall_reflection(const BesselRatios& wall, int m, double resistivity, double admittance) {
  return (wall.decay(m) - resistivity * admittance) / (wall.growth(m) + resistivity * admittance);
}

/// -sigma r u'/u at the first zone's wall for every order, carried inwards from the formation.
std::vector<double> wall_admittances(const Cylinders& cylinders, double k, int orders) {
  const std::vector<Cylinder>& zones = cylinders.zones;
  const BesselRatios formation(k * zones.back().radius * std::sqrt(cylinders.rt / cylinders.rv), orders);
  std::vector<double> admittances(orders);
  for (int m = 0; m < orders; ++m) {
    admittances[m] = formation.decay(m) / cylinders.rt;
  }
  for (std::size_t zone = zones.size() - 1; zone > 0; --zone) {
    const double resistivity = zones[zone].resistivity;
    const BesselRatios outer(k * zones[zone].radius, orders);
    const BesselRatios inner(k * zones[zone - 1].radius, orders);
    const std::vector<double> attenuation = inner.attenuation_from(outer);
    for (int m = 0; m < orders; ++m) {
      const double echo = wall_reflection(outer, m, resistivity, admittances[m]) * attenuation[m] *
                          outer.product(m) / inner.product(m);
      admittances[m] = (inner.decay(m) - echo * inner.growth(m)) / ((1 + echo) * resistivity);
    }
  }
  return admittances;
}

}  // namespace

double cylinder_potential(const Cylinders& cylinders, double offset, double spacing, Fineness fineness) {
  const auto [radius, resistivity] = cylinders.zones.front();
  // Order m falls off as (offset / radius)^(2m), once m exceeds k radius.
  const bool fine = fineness == Fineness::fine;
  const double needed = offset > 0 ? (fine ? 20 : 16) / std::log(radius / offset) : 0;
  const double limit = fine ? 40000 : 20000;
  double integral = 0;
  for (const auto& [k, weight] : wavenumber_rule(spacing, 2 * (radius - offset), fineness)) {
    const int orders = 1 + static_cast<int>(std::min(limit, needed + std::sqrt(2 * needed * k * radius)));
    const BesselRatios wall(k * radius, orders);
    const std::vector<double> admittances = wall_admittances(cylinders, k, orders);
    const std::vector<double> attenuation =
        BesselRatios(std::max(k * offset, 1e-100), orders).attenuation_from(wall);
    double sum = 0;
    for (int m = orders - 1; m >= 0; --m) {
      sum += (m == 0 ? 1 : 2) * wall_reflection(wall, m, resistivity, admittances[m]) * attenuation[m] *
             wall.product(m);
    }
    integral += weight * std::cos(k * spacing) * sum;
  }
  return resistivity / (4 * pi) * (1 / spacing + 2 / pi * integral);
}

}  // namespace equipot
