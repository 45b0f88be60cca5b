#include "equipot/exact/spheres.h"

#include <algorithm>
#include <array>
#include <map>

#include "equipot/base/error.h"
#include "equipot/exact/quadrature.h"
#include "equipot/exact/sphere_modes.h"

namespace equipot {
namespace {

constexpr std::size_t most_legendre_terms = std::size_t{1} << 18;
constexpr std::size_t legendre_lanes = 8;

/// A position by radius and direction. The centre is a tiny radius, so that it needs no formulas of its own.
struct Polar {
  double radius = 1e-100;
  Vec3 direction{0, 0, 1};

  explicit Polar(const Vec3& x) {
    if (norm(x) > radius) {
      radius = norm(x);
      direction = x / radius;
    }
  }
};

/// The sums of radial P_n(x) and of tangential P_n'(x), for several x at a time. The recurrence runs on
/// the versine 1 - x and on P_n - P_(n-1), which keep their digits right above the source.
template <bool with_imaginary>
std::vector<LegendreTerm> legendre_sums(const std::vector<LegendreTerm>& terms,
                                        std::vector<double> versines) {
  using Lanes = std::array<double, legendre_lanes>;
  versines.resize((versines.size() + legendre_lanes - 1) / legendre_lanes * legendre_lanes);
  std::vector<LegendreTerm> sums;
  for (auto first = versines.begin(); first != versines.end(); first += legendre_lanes) {
    Lanes versine{};
    Lanes change{};
    Lanes value{};
    Lanes slope{};
    std::array<Lanes, 4> sum{};
    std::copy_n(first, legendre_lanes, versine.begin());
    value.fill(1);
    double n = 0;
    for (const LegendreTerm term : terms) {
      const double weight = n / (n + 1);
      n += 1;
      for (std::size_t lane = 0; lane < legendre_lanes; ++lane) {
        sum[0][lane] += term.radial.real() * value[lane];
        sum[1][lane] += term.tangential.real() * slope[lane];
        if constexpr (with_imaginary) {
          sum[2][lane] += term.radial.imag() * value[lane];
          sum[3][lane] += term.tangential.imag() * slope[lane];
        }
        change[lane] = weight * change[lane] - (1 + weight) * versine[lane] * value[lane];
        slope[lane] += n * value[lane] - versine[lane] * slope[lane];
        value[lane] += change[lane];
      }
    }
    for (std::size_t lane = 0; lane < legendre_lanes; ++lane) {
      sums.push_back({{sum[0][lane], sum[2][lane]}, {sum[1][lane], sum[3][lane]}});
    }
  }
  return sums;
}

/// The first `count` terms, faded out smoothly. Terms that vary smoothly with n then sum to rounding error
/// once count times the angle from the source exceeds about 130, even if they do not fall off at all.
std::vector<LegendreTerm> faded(const std::vector<LegendreTerm>& terms, std::size_t count) {
  std::vector<LegendreTerm> result(count);
  for (std::size_t n = 0; n < count; ++n) {
    const double weight = fade(static_cast<double>(n) / static_cast<double>(count));
    result[n] = {weight * terms[n].radial, weight * terms[n].tangential};
  }
  return result;
}

class SphereSeries : public ShellSeries {
 public:
  SphereSeries(const std::vector<double>& radii, const std::vector<ShellConductivity>& conductivities,
               const std::vector<Vec3>& sensors)
      : modes_(radii, conductivities), sensors_(sensors) {
    for (const ShellConductivity& sigma : conductivities) {
      is_complex_ = is_complex_ || sigma.radial.imag() != 0;
    }
    for (std::size_t sensor = 0; sensor < sensors.size(); ++sensor) {
      const Polar polar(sensors[sensor]);
      directions_.push_back(polar.direction);
      const auto near = spheres_.lower_bound(polar.radius * (1 - 1e-14));
      const bool shared = near != spheres_.end() && near->first <= polar.radius * (1 + 1e-14);
      spheres_[shared ? near->first : polar.radius].push_back(sensor);
    }
    outer_radius_ = radii.back();
  }

  std::vector<SensorGain> gains(const Vec3& source) override {
    if (norm(source) <= 1e-14 * outer_radius_ && !modes_.conductivity(0).is_isotropic()) {
      throw InputError(
          "a dipole at the centre of a radial/tangential sphere has no finite, non-zero potential; move it "
          "off the centre, or make the innermost layer isotropic");
    }
    Polar polar(source);
    polar.radius = std::min(polar.radius, outer_radius_);
    std::vector<SensorGain> result(sensors_.size());
    for (const auto& [radius, members] : spheres_) {
      sum_on_sphere(polar, radius, members, result);
      if (modes_.omits_particular(polar.radius, radius)) {
        const Complex sigma = modes_.conductivity(modes_.shell_of(radius)).radial;
        for (const std::size_t sensor : members) {
          result[sensor].value = result[sensor].value + free_space_gain(sensors_[sensor] - source, sigma);
        }
      }
    }
    return result;
  }

 private:
  using Members = std::vector<std::size_t>;

  std::vector<Vector3<Complex>> sum(const std::vector<LegendreTerm>& terms, const Vec3& axis,
                                    const Members& members) const {
    std::vector<double> versines;
    for (const std::size_t sensor : members) {
      const Vec3 chord = directions_[sensor] - axis;
      versines.push_back(dot(chord, chord) / 2);
    }
    const auto sums =
        is_complex_ ? legendre_sums<true>(terms, versines) : legendre_sums<false>(terms, versines);
    std::vector<Vector3<Complex>> values(members.size());
    for (std::size_t i = 0; i < members.size(); ++i) {
      values[i] =
          axis * sums[i].radial + (directions_[members[i]] - axis * (1 - versines[i])) * sums[i].tangential;
    }
    return values;
  }

  /// Each sensor gets the plain series or, where that is longer, a faded one.
  void sum_on_sphere(const Polar& source, double radius, const Members& members,
                     std::vector<SensorGain>& result) {
    const double rate = std::max(modes_.decay_rate(source.radius, radius), 1e-12);
    const double plain_count = 3 + (29 + 2 * std::log1p(1 / rate)) / rate;
    Members plain;
    std::map<std::size_t, Members> by_faded_count;
    for (const std::size_t sensor : members) {
      const double chord = norm(directions_[sensor] - source.direction);
      std::size_t count = 128;
      while (count < most_legendre_terms && static_cast<double>(count) * chord < 180) {
        count *= 2;
      }
      const bool is_shorter = plain_count <= static_cast<double>(std::min(2 * count, most_legendre_terms));
      (is_shorter ? plain : by_faded_count[count]).push_back(sensor);
    }
    const std::size_t longest = std::max(plain.empty() ? 0 : static_cast<std::size_t>(plain_count),
                                         by_faded_count.empty() ? 0 : by_faded_count.rbegin()->first);
    const std::vector<LegendreTerm> terms = modes_.terms(source.radius, radius, longest);

    const auto values = sum(terms, source.direction, plain);
    const double last =
        std::abs(terms.back().radial) + static_cast<double>(longest) * std::abs(terms.back().tangential);
    for (std::size_t i = 0; i < plain.size(); ++i) {
      result[plain[i]] = {values[i], last / rate};
    }
    for (const auto& [count, group] : by_faded_count) {
      const auto fine = sum(faded(terms, count), source.direction, group);
      const auto coarse = sum(faded(terms, count * 3 / 4), source.direction, group);
      for (std::size_t i = 0; i < group.size(); ++i) {
        result[group[i]] = {fine[i], magnitude(fine[i] - coarse[i])};
      }
    }
  }

  SphereModes modes_;
  std::vector<Vec3> sensors_;
  std::vector<Vec3> directions_;
  std::map<double, Members> spheres_;  ///< Sensors at one radius share their terms.
  double outer_radius_ = 0;
  bool is_complex_ = false;
};

}  // namespace

std::unique_ptr<ShellSeries> sphere_series(const std::vector<double>& radii,
                                           const std::vector<ShellConductivity>& conductivities,
                                           const std::vector<Vec3>& sensors) {
  return std::make_unique<SphereSeries>(radii, conductivities, sensors);
}

}  // namespace equipot
