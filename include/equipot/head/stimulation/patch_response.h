// The complete electrode model on one discretisation of a head.
#pragma once

#include <vector>

#include "equipot/head/stimulation/patch_basis.h"
#include "equipot/solver/problem.h"

namespace equipot {

class PatchResponse {
 public:
  /// Collective. Solves once for each basis function. The problem and the basis must outlive it.
  PatchResponse(Problem& problem, const PatchBasis& basis, const std::vector<Patch>& patches,
                double frequency);

  /// For currents that sum to zero, with zero mean potential over the outer surface.
  std::vector<Complex> voltages(const std::vector<double>& currents) const;
  /// Collective: a solution for each list of currents, as many as one block holds.
  void solve(const std::vector<std::vector<double>>& currents, Block<double>& solution) const;

 private:
  Problem& problem_;
  const PatchBasis& basis_;
  std::vector<Complex> resistance_, densities_;  // Column by column.
};

}  // namespace equipot
