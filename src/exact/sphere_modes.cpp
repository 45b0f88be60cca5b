#include "equipot/exact/sphere_modes.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace equipot {
namespace {

/// ratio^exponent from the logarithm of a ratio of at most 1; quick for real exponents and on underflow.
Complex ratio_power(double log_ratio, Complex exponent) {
  const double log_size = log_ratio * exponent.real();
  if (log_size < -600) {
    return 0;
  }
  return exponent.imag() == 0 ? Complex(std::exp(log_size)) : std::exp(log_ratio * exponent);
}

}  // namespace

SphereModes::SphereModes(std::vector<double> radii, std::vector<ShellConductivity> conductivities)
    : radii_(std::move(radii)), conductivities_(std::move(conductivities)) {}

std::size_t SphereModes::shell_of(double radius) const {
  return std::lower_bound(radii_.begin(), radii_.end(), radius) - radii_.begin();
}

bool SphereModes::omits_particular(double source, double sensor) const {
  return shell_of(source) == shell_of(sensor) && conductivities_[shell_of(source)].is_isotropic();
}

SphereModes::Place SphereModes::place(std::size_t shell, double radius) const {
  return {shell == 0 ? -std::numeric_limits<double>::infinity() : std::log(radii_[shell - 1] / radius),
          std::log(radius / radii_[shell])};
}

std::vector<SphereModes::Leg> SphereModes::path(double source, double sensor) const {
  const double target = std::min(sensor, radii_.back());
  const std::size_t last = shell_of(target);
  std::vector<Leg> legs;
  double start = source;
  for (std::size_t shell = shell_of(source);; shell = shell < last ? shell + 1 : shell - 1) {
    const double end = std::clamp(target, shell == 0 ? 0.0 : radii_[shell - 1], radii_[shell]);
    legs.push_back({shell, place(shell, start), place(shell, end), -std::abs(std::log(end / start))});
    if (shell == last) {
      return legs;
    }
    start = end;
  }
}

double SphereModes::decay_rate(double source, double sensor) const {
  const std::vector<Leg> legs = path(source, sensor);
  if (omits_particular(source, sensor)) {
    const Leg& leg = legs.front();
    return -std::max(leg.start.to_inner + leg.end.to_inner, leg.start.to_outer + leg.end.to_outer);
  }
  double rate = std::max(0.0, std::log(sensor / radii_.back()));
  for (const Leg& leg : legs) {
    const ShellConductivity& sigma = conductivities_[leg.shell];
    rate -= leg.log_ratio * std::sqrt(sigma.tangential / sigma.radial).real();
  }
  return rate;
}

// The admittance sigma_r r R'/R is continuous. It is carried outwards from the centre for the regular
// solution, and inwards from the insulated surface for the other.
void SphereModes::add_degree() {
  const auto n = static_cast<double>(modes_.size() + 1);
  std::vector<Mode>& modes = modes_.emplace_back(radii_.size());
  Complex admittance = 0;
  for (std::size_t shell = 0; shell < radii_.size(); ++shell) {
    const auto& [sigma, tangential] = conductivities_[shell];
    const Complex nu =
        sigma == tangential ? Complex(n) : std::sqrt(0.25 + n * (n + 1) * tangential / sigma) - 0.5;
    Mode& mode = modes[shell];
    mode.nu = nu;
    mode.crossing = ratio_power(place(shell, radii_[shell]).to_inner, 2.0 * nu + 1.0);
    mode.inner = (sigma * nu - admittance) / (sigma * (nu + 1.0) + admittance);
    const Complex echo = mode.inner * mode.crossing;
    admittance = sigma * (nu - (nu + 1.0) * echo) / (1.0 + echo);
  }
  admittance = 0;
  for (std::size_t shell = radii_.size(); shell-- > 0;) {
    const Complex sigma = conductivities_[shell].radial;
    Mode& mode = modes[shell];
    mode.outer = (sigma * (mode.nu + 1.0) + admittance) / (sigma * mode.nu - admittance);
    const Complex echo = mode.outer * mode.crossing;
    admittance = sigma * (mode.nu * echo - mode.nu - 1.0) / (1.0 + echo);
  }
}

// A unit current at r0 in the same shell gives (2n + 1) / (4 pi) g P_n, with
//   g = (r</r>)^nu / r> (1 + inner echo at r<) (1 + outer echo at r>) / (sigma_r (2 nu + 1) (1 - loop)).
// The dipole's terms are dg/dr0 and g/r0. Each further shell multiplies them by its ratio R(end) / R(start).
std::vector<LegendreTerm> SphereModes::terms(double source, double sensor, std::size_t count) {
  while (modes_.size() + 1 < count) {
    add_degree();
  }
  const std::vector<Leg> legs = path(source, sensor);
  const Leg& own = legs.front();
  const bool outwards = sensor >= source;
  const bool omit = omits_particular(source, sensor);
  const double log_outside = std::min(0.0, std::log(radii_.back() / sensor));
  const Complex scale = 1.0 / (4 * pi * conductivities_[own.shell].radial * source * source);

  const auto echo = [](const Mode& mode, const Place& at, bool from_outside) {
    return (from_outside ? mode.outer : mode.inner) *
           ratio_power(from_outside ? at.to_outer : at.to_inner, 2.0 * mode.nu + 1.0);
  };
  const auto decay = [&](const Mode& mode, const Leg& leg) {
    return ratio_power(leg.log_ratio, outwards ? mode.nu + 1.0 : mode.nu);
  };

  std::vector<LegendreTerm> series(count);
  series[0].radial = outwards || omit ? 0.0 : -scale;
  for (std::size_t degree = 1; degree < count; ++degree) {
    const auto n = static_cast<double>(degree);
    const std::vector<Mode>& modes = modes_[degree - 1];
    const Mode& mode = modes[own.shell];
    const Complex loop = mode.inner * mode.outer * mode.crossing;
    Complex numerator = scale * (2 * n + 1) * decay(mode, own) * ratio_power(log_outside, n + 1);
    Complex denominator = (2.0 * mode.nu + 1.0) * (1.0 - loop);
    for (auto leg = legs.begin() + 1; leg != legs.end(); ++leg) {
      const Mode& next = modes[leg->shell];
      numerator *= decay(next, *leg) * (1.0 + echo(next, leg->end, outwards));
      denominator *= 1.0 + echo(next, leg->start, outwards);
    }
    const Complex factor = numerator / denominator;
    const Complex ahead = echo(mode, own.end, outwards);
    // The particular solution is taken off in the algebra: 1 - (1 - loop) would cancel in the numbers.
    const Complex direct = factor * (ahead + (omit ? loop : 1.0));
    const Complex reflected = factor * echo(mode, own.start, !outwards) * (1.0 + ahead);
    const Complex power = outwards ? mode.nu : -mode.nu - 1.0;
    series[degree] = {power * direct - (power + 1.0) * reflected, direct + reflected};
  }
  return series;
}

}  // namespace equipot
