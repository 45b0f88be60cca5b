#include "equipot/model/statics.h"

#include <algorithm>

#include "equipot/model/material.h"

namespace equipot {

const Vocabulary& vocabulary(Physics physics) {
  using Term = Vocabulary::Term;
  constexpr Term electric{"electric_field", "V/m"};
  constexpr Term permeability{"relative_permeability", "1"};
  constexpr Term magnetic{"magnetic_field", "A/m"};
  constexpr Term induction{"flux_density", "T"};
  constexpr Term energy{"energy", "J"};
  // clang-format off
  static constexpr std::array<Vocabulary, 4> all{{
      {{"conductivity", "S/m"}, "V", {"current", "A"}, {"conductance", "S"}, electric,
       {"current_density", "A/m^2"}, {"current_density", "A/m^2"}, {"power", "W"}, 1},
      {{"relative_permittivity", "1"}, "V", {"charge", "C"}, {"capacitance", "F"}, electric,
       {"displacement", "C/m^2"}, {"charge_density", "C/m^2"}, energy, vacuum_permittivity},
      {permeability, "A", {"flux", "Wb"}, {"permeance", "H"}, magnetic,
       induction, induction, energy, vacuum_permeability},
      {permeability, "Wb/m", {"current", "A"}, {"reluctance", "m/H"}, magnetic,
       induction, {"current_density", "A/m"}, energy, 1 / vacuum_permeability}}};
  // clang-format on
  return all.at(static_cast<std::size_t>(physics));
}

bool Statics::has_edges() const {
  return simplices || std::any_of(bodies.bodies.begin(), bodies.bodies.end(),
                                  [&](const Body& body) { return body.shape.round_axes < dimension; });
}

bool Statics::is_grounded() const {
  return (is_open && dimension == 3) ||
         std::any_of(surfaces.begin(), surfaces.end(), [&](const NamedSurface& surface) {
           return surface.potential || (surface.conductor >= 0 && conductors[surface.conductor].potential);
         });
}

// The current of the vector potential flows along z, so neither it nor its matrix is per metre.
std::string Statics::per_depth(const std::string& units) const {
  const Vocabulary& words = vocabulary(physics);
  const bool is_along_z =
      physics == Physics::magnetic_vector && (units == words.total.units || units == words.matrix.units);
  return dimension == 2 && !is_along_z ? units + "/m" : units;
}

}  // namespace equipot
