#include "equipot/exact/ellipsoid_mode.h"

#include <algorithm>
#include <utility>

#include "equipot/model/shells.h"

namespace equipot {

ConfocalPlace ConfocalShells::place(const Vec3& x) const {
  for (std::size_t shell = 0; shell < surfaces.size(); ++shell) {
    const double level = Ellipsoid{{}, family.semi_axes(surfaces[shell])}.level(x);
    if (level <= 1 + 1e-13) {
      return {x, shell, shell == 0 || level >= 1 - 1e-13 ? surfaces[shell] : family.coordinate(x)};
    }
  }
  return {x, surfaces.size(), family.coordinate(x)};
}

// The admittance sigma a_1 a_2 a_3 (du/ds) / u is continuous. With g = a_1 a_2 a_3 E'/E, the Wronskian gives
// a_1 a_2 a_3 E F' = g E F - 1.
EllipsoidMode::EllipsoidMode(const ConfocalShells& shells, LameHarmonic harmonic)
    : shells_(&shells),
      harmonic_(std::move(harmonic)),
      layers_(shells.surfaces.size()),
      is_constant_(harmonic_.growth(shells.surfaces[0]) == 0) {
  std::vector<double> growing(layers_.size());
  std::vector<double> decaying(layers_.size());
  Complex admittance;
  for (std::size_t shell = 0; shell < layers_.size(); ++shell) {
    const double s = shells.surfaces[shell];
    const Complex sigma = shells.conductivities[shell];
    ModeLayer& layer = layers_[shell];
    layer.product = harmonic_.second_kind_product(s);
    growing[shell] = shells.family.volume_factor(s) * harmonic_.growth(s);
    decaying[shell] = growing[shell] * layer.product - 1;
    if (shell > 0) {
      layer.crossing = harmonic_.ratio(shells.surfaces[shell - 1], s);
      layer.inner = (sigma * growing[shell - 1] - admittance) /
                    (admittance * layers_[shell - 1].product - sigma * decaying[shell - 1]);
    }
    const Complex echo = layer.crossing * layer.crossing * layer.inner;
    admittance = sigma * (growing[shell] + echo * decaying[shell]) / (1.0 + echo * layer.product);
  }
  admittance = 0;
  for (std::size_t shell = layers_.size(); shell-- > 0 && !is_constant_;) {
    const Complex sigma = shells.conductivities[shell];
    ModeLayer& layer = layers_[shell];
    layer.outer =
        (admittance * layer.product - sigma * decaying[shell]) / (sigma * growing[shell] - admittance);
    if (shell > 0) {
      const Complex echo = layer.crossing * layer.crossing * layer.outer;
      admittance =
          sigma * (decaying[shell - 1] + echo * growing[shell - 1]) / (layers_[shell - 1].product + echo);
    }
  }
}

GrowingDecaying<HarmonicValue> EllipsoidMode::solutions(const ConfocalPlace& place) const {
  const std::vector<double>& surfaces = shells_->surfaces;
  if (place.shell == 0) {
    return {harmonic_.interior(place.x, surfaces[0]), {}};
  }
  const auto [y, slope] = harmonic_.interior(place.x, place.s);
  const bool is_inside = place.shell < surfaces.size();
  const double up = is_inside ? harmonic_.ratio(place.s, surfaces[place.shell]) : 0;
  const double down = harmonic_.ratio(surfaces[place.shell - 1], place.s);
  const double product = is_inside && place.s == surfaces[place.shell]
                             ? layers_[place.shell].product
                             : harmonic_.second_kind_product(place.s);
  const ConfocalFamily& family = shells_->family;
  const Vec3 across = family.coordinate_gradient(place.x, place.s) / family.volume_factor(place.s);
  return {{y * up, slope * up}, {y * product * down, (slope * product - across * y) * down}};
}

// A unit current in an endless medium gives Y Y0 E(s<) F(s>) / (2 sigma).
void EllipsoidMode::amplitudes(const ConfocalPlace& source, std::vector<Amplitudes>& by_shell) const {
  by_shell.assign(layers_.size() + 1, {});
  const ModeLayer& own = layers_[source.shell];
  const auto [growing, decaying] = solutions(source);
  const Complex scale = 0.5 / (shells_->conductivities[source.shell] *
                               (1.0 - own.crossing * own.crossing * own.inner * own.outer));
  const auto outgoing = (growing.gradient + decaying.gradient * (own.crossing * own.inner)) * scale;
  const auto ingoing = (decaying.gradient + growing.gradient * (own.crossing * own.outer)) * scale;
  if (is_constant_) {
    // No net current crosses any surface, so the dipole only lifts all that lies inside it.
    std::fill_n(by_shell.begin(), source.shell, Amplitudes{ingoing, {}});
    return;
  }
  by_shell[source.shell] = {outgoing * own.outer, ingoing * own.inner};

  Vector3<Complex> potential = outgoing * (own.outer + own.product);
  for (std::size_t shell = source.shell + 1; shell < layers_.size(); ++shell) {
    const ModeLayer& layer = layers_[shell];
    const Complex echo = layer.crossing * layer.outer;
    const auto amplitude = potential / (layers_[shell - 1].product + layer.crossing * echo);
    by_shell[shell] = {amplitude * echo, amplitude};
    potential = amplitude * (layer.crossing * layer.product + echo);
  }
  by_shell.back().decaying = potential / surface_value();

  Vector3<Complex> amplitude = ingoing;
  for (std::size_t shell = source.shell; shell-- > 0;) {
    const ModeLayer& layer = layers_[shell];
    const Complex echo = layer.crossing * layer.inner;
    amplitude = amplitude * ((1.0 + layers_[shell + 1].inner * layer.product) /
                             (1.0 + layer.crossing * echo * layer.product));
    by_shell[shell] = {amplitude, amplitude * echo};
    amplitude = amplitude * layer.crossing;
  }
}

}  // namespace equipot
