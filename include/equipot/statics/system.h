// A static problem on one mesh: its loads, its checks, and its solution with floating conductors.
#pragma once

#include <memory>
#include <vector>

#include "equipot/mesh/locator.h"
#include "equipot/mesh/marked_mesh.h"
#include "equipot/solver/problem.h"
#include "equipot/statics/medium.h"
#include "equipot/statics/mesh.h"

namespace equipot {

/// All that depends on the mesh but not on the degree.
struct MeshedStatics {
  /// Collective. Throws InputError for a problem that has no solution.
  MeshedStatics(const Case& input, const Statics& model, StaticsMesh made);

  /// The mesh with other faces marked, and with the periodic sides joined.
  std::unique_ptr<Mesh> marked(const std::vector<BoundaryFace>& marks) const;

  const Statics& statics;
  StaticsMesh base;
  std::unique_ptr<Mesh> mesh;
  Spaces spaces;
  Locator locator;
  std::vector<LocatedPoint> points, monopoles;
  bool has_jump = false;  ///< Between fixed potentials, which makes the energy infinite.
};

struct StaticsSolution {
  const Space* space = nullptr;
  Block<double> values;                     ///< Without the potential of the applied field.
  std::vector<Complex> potentials, totals;  ///< Of the conductors, in SI.
  std::vector<Complex> matrix;  ///< [i * conductors + j]: the total of i for a unit potential of j.
  double gross_total = 0;       ///< Of the fluxes through Dirichlet surfaces, without their signs.
  int iterations = 0;
};

/// Collective. Throws InputError for a formula that is not finite.
StaticsSolution solve_statics(MeshedStatics& meshed, const StaticsMedium& medium, int degree,
                              const SolverRequest& request);

/// Takes the values of formulas, and remembers one that was not finite.
class FormulaValues {
 public:
  double of(const Formula& formula, const Vec3& position);
  double sum(const std::vector<Formula>& formulas, const Vec3& position);
  /// Collective. Throws InputError.
  void require_finite(MPI_Comm comm) const;

 private:
  std::string complaint_;
};

}  // namespace equipot
