#include "equipot/statics/statics_size.h"

#include <algorithm>

#include "equipot/base/parallel.h"
#include "equipot/solver/cost.h"

namespace equipot {
namespace {

/// Allows for what a plain solve does not have: Dirichlet data, reactions and the weights of the forces.
constexpr double statics_overhead = 1.3;
/// For each unknown, the factors of a smoother that solves in planes. Measured on rods and bars. In open
/// space the cells that reach to infinity are solved for as a whole.
constexpr double plane_factor_bytes = 300;
constexpr double open_plane_factor_bytes = 1500;
/// A cell of a mesh file is held as it was read, and as it was dealt to its rank.
constexpr double bytes_per_listed_cell = 250;

}  // namespace

ProblemSize forecast_statics(const Case& input, const Statics& statics, const StaticsMesh& meshed,
                             int mesh_refinement, const Discretisation& step, SolverKind solver) {
  const Mesh& mesh = *meshed.mesh;
  const double cells = static_cast<double>(mesh.global_cell_count()) *
                       std::pow(2.0, statics.dimension * (step.refinement - mesh_refinement));
  const SolveSize size{solver,
                       mesh.reference(),
                       cells,
                       step.degree,
                       std::max<std::size_t>(1, statics.conductors.size()),
                       !input.frequencies.empty()};
  const double listed =
      statics.simplices ? bytes_per_listed_cell * cells / std::pow(2.0, statics.dimension * step.refinement)
                        : 0;
  const bool has_planes = meshed.spans_scales && solver == SolverKind::multigrid;
  const double factor_bytes = statics.is_open ? open_plane_factor_bytes : plane_factor_bytes;
  const double factors = has_planes ? factor_bytes * forecast_unknowns(size) : 0;
  return {cells, forecast_unknowns(size), statics_overhead * forecast_bytes(size) + factors + listed, 0,
          std::fmax(1, static_cast<double>(input.frequencies.size()))};
}

}  // namespace equipot
