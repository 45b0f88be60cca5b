// The mesh of a head at the present step of a study, with all that depends on it but not on the degree.
#pragma once

#include <memory>
#include <optional>

#include "equipot/base/share.h"
#include "equipot/fem/sphere_probes.h"
#include "equipot/head/head_model.h"
#include "equipot/model/results.h"

namespace equipot {

/// Whether the case's dipoles are spheres of currents (see sphere_probes.h). Elsewhere their singularity is
/// subtracted, or they read the gradient at their very place.
bool has_spherical_dipoles(const Case& input);

/// All calls are collective.
class MeshedHead {
 public:
  /// Both must outlive it. No mesh is made yet.
  MeshedHead(const Case& input, const HeadModel& model) : input_(input), model_(model) {}

  /// Makes the mesh of a step, unless that is the present one. Returns whether it did; what referred to the
  /// one before must be gone by then.
  bool select(int refinement);
  /// Makes the cells of later meshes smaller still at the sources that are far from the tolerance.
  void focus_on(const std::vector<double>& source_errors, const Share& share);
  /// It makes no mesh but the first of a head of shells.
  CellCount forecast(int refinement);

  const Mesh& mesh() const { return *current_->mesh; }
  Spaces& spaces() { return current_->spaces; }
  /// It finds the case's sensors and sources.
  const Locator& locator();
  /// At the positions of the dipoles.
  const SphereProbes& dipoles();

 private:
  struct Current {
    explicit Current(std::unique_ptr<Mesh> made) : mesh(std::move(made)), spaces(*mesh) {}

    std::unique_ptr<Mesh> mesh;
    Spaces spaces;
    std::optional<Locator> locator;
    std::optional<SphereProbes> dipoles;
  };

  Balls dipole_balls();

  const Case& input_;
  const HeadModel& model_;
  MachineList<double> focus_;
  MachineList<double> radii_;  // Of spherical dipoles, once they have been asked for.
  int refinement_ = -1;
  std::optional<Current> current_;
};

}  // namespace equipot
