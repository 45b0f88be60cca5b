// The complete electrode model (Somersalo, Cheney and Isaacson 1992) on one discretisation of a head.
#pragma once

#include <vector>

#include "equipot/head/stimulation/patch_basis.h"
#include "equipot/solver/problem.h"

namespace equipot {

class PatchResponse {
 public:
  /// Collective. Solves once for each basis function. The basis must outlive it.
  PatchResponse(Problem& problem, const PatchBasis& basis, const std::vector<Patch>& patches,
                double frequency);

  /// For currents that sum to zero, with zero mean potential over the outer surface.
  std::vector<Complex> voltages(const std::vector<double>& currents) const;
  /// Adds the load of the current density that these currents cause.
  void add_load(const std::vector<double>& currents, const Load& load) const;

 private:
  const PatchBasis& basis_;
  std::vector<Complex> resistance_, densities_;  // Column by column.
};

}  // namespace equipot
