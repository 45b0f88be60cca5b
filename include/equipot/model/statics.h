// A static boundary-value problem: div(-kappa grad u + P) = f, in the units of its physics.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "equipot/model/bodies.h"
#include "equipot/model/formula.h"

namespace equipot {

constexpr double vacuum_permeability = 1.25663706212e-6;  // H/m

enum class Physics { conduction, electrostatics, magnetic_scalar, magnetic_vector };

/// What a physics calls the quantities of the equation. Units are those of three dimensions.
struct Vocabulary {
  struct Term {
    const char* name;
    const char* units;
  };

  Term coefficient;  ///< Of a material.
  const char* potential_units;
  Term total;  ///< The flux out of a conductor or a source.
  Term matrix;
  Term field;
  Term flux_density;
  Term surface_density;
  Term energy;
  double vacuum;  ///< kappa in SI, where the relative coefficient is 1.
};

const Vocabulary& vocabulary(Physics physics);

struct Region {
  std::string name;
  int material = -1;  ///< Index into Case::materials; -1 for a hole or a sheet.
  std::vector<Formula> densities;
};

struct NamedSurface {
  std::string name;
  std::string origin;  ///< Of its condition: begins a message about it.
  int conductor = -1;
  std::optional<Formula> potential;
  std::vector<Formula> densities;  ///< Flux into the domain.
  bool is_periodic = false;
  bool is_optional = false;  ///< The case did not name it, so it may have no faces.

  bool is_dirichlet() const { return conductor >= 0 || potential; }
};

struct Conductor {
  std::string name;
  std::optional<double> potential;  ///< Else it floats.
  double total = 0;                 ///< If it floats.
};

struct Monopole {
  std::string name;
  Vec3 position;
  double total = 0;
};

struct MagneticMaterial {
  double relative_permeability = 1;
  Vec3 magnetisation;  ///< A/m
};

struct LabelledSimplices;

struct Statics {
  Physics physics = Physics::conduction;
  int dimension = 3;
  Bodies bodies;
  std::shared_ptr<const LabelledSimplices> simplices;  ///< Instead, from a mesh file.
  int outer_material = 0;                              ///< In which the applied field is given.
  Vec3 low, high;  ///< The corners of the domain or, in open space, of all that it holds.
  bool is_open = false;
  std::vector<Region> regions;  ///< In open space the last one reaches to infinity.
  std::vector<NamedSurface> surfaces;
  std::vector<int> periodic_axes;
  std::vector<MagneticMaterial> magnetic;  ///< One for each of Case::materials.
  std::vector<Conductor> conductors;
  std::vector<Monopole> monopoles;
  Vec3 applied_gradient;  ///< Of the potential of the applied field.

  /// The ids of two more surfaces of open space: the far interface, where the region that reaches to infinity
  /// begins, and infinity itself.
  int far_interface() const { return static_cast<int>(surfaces.size()); }
  int infinity() const { return far_interface() + 1; }
  bool is_far(int region) const { return is_open && region + 1 == static_cast<int>(regions.size()); }
  double size() const { return norm(high - low); }
  bool has_edges() const;
  /// Whether anything sets the level of the potential, and takes up a net source.
  bool is_grounded() const;
  /// The units of a total, an energy or a force, which in the plane is one for each metre along z.
  std::string per_depth(const std::string& units) const;
};

}  // namespace equipot
