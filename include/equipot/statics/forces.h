// The forces on conductors, bodies and point sources, from Maxwell's stress.
#pragma once

#include <string>
#include <vector>

#include "equipot/statics/system.h"
#include "equipot/study/sweep.h"

namespace equipot {

/// They are found for each conductor, each body that touches no boundary, and each point source that is some
/// cells clear of all surfaces. Conduction has none.
class StaticsForces {
 public:
  /// Collective. The argument must outlive it.
  explicit StaticsForces(const MeshedStatics& meshed);

  const std::vector<std::string>& names() const { return names_; }
  /// Collective: three components for each name.
  Reading compute(const StaticsMedium& medium, const StaticsSolution& solution) const;

 private:
  struct Target {
    int conductor = -1;
    int region = -1;
  };

  void find_targets();
  void find_clearances();
  bool is_face_of(const Target& target, const SurfaceFace& face) const;
  void find_weights();
  void fade_near_monopoles(NodalBatch& weights) const;
  void integrate_stress(const StaticsMedium& medium, const StaticsSolution& solution,
                        std::vector<double>& sums) const;
  void average_around(std::size_t monopole, const StaticsMedium& medium, const StaticsSolution& solution,
                      double* sums) const;

  const MeshedStatics& meshed_;
  const Statics& statics_;
  std::vector<std::string> names_;
  std::vector<Target> targets_;
  std::vector<double> clearances_;  // Of all point sources.
  std::vector<std::size_t> in_the_clear_;
  std::unique_ptr<Mesh> mesh_;
  std::unique_ptr<Spaces> spaces_;
  const Space* linear_ = nullptr;
  std::vector<NodalBatch> weights_;  // The function g of each target.
};

}  // namespace equipot
