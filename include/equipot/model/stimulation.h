// Round electrodes on a scalp, with given currents: the complete electrode model.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "equipot/base/vector.h"

namespace equipot {

/// The part of the outer surface that is nearer to the centre than the radius.
struct Patch {
  Vec3 center;
  double radius = 0;
  double current = 0;              ///< A, into the head.
  double contact_impedance = 0;    ///< Ohm m^2
  double contact_capacitance = 0;  ///< F/m^2, in parallel with it.

  Complex impedance(double frequency) const {
    return contact_impedance / Complex(1, 2 * pi * frequency * contact_impedance * contact_capacitance);
  }
};

struct Stimulation {
  std::vector<std::string> names;
  std::vector<Patch> patches;

  bool has_current() const {
    return std::any_of(patches.begin(), patches.end(), [](const Patch& patch) { return patch.current != 0; });
  }
};

}  // namespace equipot
