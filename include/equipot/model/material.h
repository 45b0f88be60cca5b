// What a region is made of. SI units.
#pragma once

#include <string>
#include <variant>
#include <vector>

#include "equipot/base/vector.h"

namespace equipot {

constexpr double vacuum_permittivity = 8.8541878128e-12;  // F/m

/// Conductivity across a shell and along it.
struct RadialTangential {
  double radial = 0;
  double tangential = 0;
};

/// Relative permittivity infinite + (static - infinite) / (1 + j omega tau). A constant one has both equal.
struct Permittivity {
  double static_value = 0;
  double infinite = 0;
  double tau = 0;
};

/// S/m.
using Conductivity = std::variant<double, RadialTangential, Tensor>;

struct Material {
  std::string name;
  Conductivity conductivity;
  Permittivity permittivity;
  std::vector<int> tags;  ///< Its labels in a mesh or a volume.
};

/// j omega epsilon(omega) in S/m, which is added to every principal conductivity.
Complex displacement_conductivity(const Permittivity& permittivity, double frequency);

/// The tensor at a place where the shell's normal is `normal`, of any length. A zero normal gives the mean.
Tensor conductivity_tensor(const Material& material, const Vec3& normal);

}  // namespace equipot
