#include "equipot/model/material.h"

namespace equipot {

Complex displacement_conductivity(const Permittivity& permittivity, double frequency) {
  const Complex j_omega(0, 2 * pi * frequency);
  const Complex relative = permittivity.infinite + (permittivity.static_value - permittivity.infinite) /
                                                       (1.0 + j_omega * permittivity.tau);
  return j_omega * vacuum_permittivity * relative;
}

Tensor conductivity_tensor(const Material& material, const Vec3& normal) {
  if (const auto* value = std::get_if<double>(&material.conductivity)) {
    return Tensor::isotropic(*value);
  }
  if (const auto* shell = std::get_if<RadialTangential>(&material.conductivity)) {
    const double length = norm(normal);
    return length > 0 ? Tensor::uniaxial(normal / length, shell->radial, shell->tangential)
                      : Tensor::isotropic((shell->radial + 2 * shell->tangential) / 3);
  }
  return std::get<Tensor>(material.conductivity);
}

}  // namespace equipot
