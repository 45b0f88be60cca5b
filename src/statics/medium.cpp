#include "equipot/statics/medium.h"

namespace equipot {
namespace {

Vector3<Complex> turned_clockwise(const Vector3<Complex>& v) {
  return {v[1], -v[0], 0};
}

}  // namespace

StaticsMedium::StaticsMedium(const Case& input, const Statics& statics, double frequency)
    : statics_(statics), is_complex_(!input.frequencies.empty()) {
  for (const Region& region : statics.regions) {
    Coefficients& own = regions_.emplace_back();
    if (region.material < 0) {
      continue;
    }
    const Material& material = input.materials[region.material];
    const auto& [mu, magnetisation] = statics.magnetic[region.material];
    const Complex added = displacement_conductivity(material.permittivity, frequency);
    const Tensor t = conductivity_tensor(material, {});
    switch (statics.physics) {
      case Physics::conduction:
        own = {{t.xx + added.real(), t.yy + added.real(), t.zz + added.real(), t.xy, t.xz, t.yz},
               added.imag(),
               {}};
        break;
      case Physics::electrostatics:
        own.real = Tensor::isotropic(material.permittivity.static_value);
        break;
      case Physics::magnetic_scalar:
        own = {Tensor::isotropic(mu), 0, magnetisation};
        break;
      case Physics::magnetic_vector:
        own = {Tensor::isotropic(1 / mu), 0,
               Vec3(-magnetisation[1], magnetisation[0], 0) * (vacuum_permeability / mu)};
    }
  }
}

Medium StaticsMedium::on(const Mesh& mesh) const {
  Medium medium{
      [this, &mesh](int cell, const Vec3& /*position*/) { return regions_[mesh.material(cell)].real; }, {}};
  if (is_complex_) {
    medium.imaginary = [this, &mesh](int cell) { return regions_[mesh.material(cell)].imaginary; };
  }
  return medium;
}

Vector3<Complex> StaticsMedium::times(int region, const Vector3<Complex>& gradient) const {
  return regions_[region].real * gradient + gradient * Complex(0, regions_[region].imaginary);
}

FieldValue<Complex> StaticsMedium::whole(const FieldValue<Complex>& u, const Vec3& position) const {
  return {u.potential + dot(statics_.applied_gradient, position), u.gradient + statics_.applied_gradient};
}

Vector3<Complex> StaticsMedium::flux(int region, const Vector3<Complex>& gradient) const {
  return (impressed(region) - times(region, gradient)) * vocabulary(statics_.physics).vacuum;
}

// With the vector potential, B = (dA/dy, -dA/dx) and H = (B - mu0 M) / mu.
Vector3<Complex> StaticsMedium::field(int region, const Vector3<Complex>& gradient) const {
  return (statics_.physics == Physics::magnetic_vector ? turned_clockwise(flux(region, gradient))
                                                       : gradient) *
         -1.0;
}

Vector3<Complex> StaticsMedium::flux_density(int region, const Vector3<Complex>& gradient) const {
  return statics_.physics == Physics::magnetic_vector ? turned_clockwise(gradient) : flux(region, gradient);
}

double StaticsMedium::energy_density(int region, const Vector3<Complex>& gradient) const {
  const Vector3<Complex> e = field(region, gradient);
  const Vector3<Complex> conjugate(std::conj(e[0]), std::conj(e[1]), std::conj(e[2]));
  const double vacuum = vocabulary(statics_.physics).vacuum;
  if (statics_.physics == Physics::magnetic_vector) {
    return dot(e, conjugate).real() / (2 * vacuum * scalar(region));
  }
  const bool is_steady_current = statics_.physics == Physics::conduction && !is_complex_;
  return (is_steady_current ? 1 : 0.5) * vacuum * dot(conjugate, regions_[region].real * e).real();
}

}  // namespace equipot
