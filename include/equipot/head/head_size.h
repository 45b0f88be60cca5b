// Forecasts of the size and the memory of the head's studies.
#pragma once

#include "equipot/mesh/mesh.h"
#include "equipot/study/accuracy.h"

namespace equipot {

/// A step of a study, and the mesh at hand from which its size is extrapolated.
struct HeadStep {
  const Mesh& mesh;
  int mesh_refinement = 0;
  Discretisation discretisation;
  SolverKind solver = SolverKind::multigrid;
};

/// Collective.
ProblemSize forecast_eeg(const Case& input, const HeadStep& step, std::size_t right_hand_sides);
/// Collective. `basis_size` counts the basis functions of the current density on all patches.
ProblemSize forecast_stimulation(const Case& input, const HeadStep& step, std::size_t basis_size);

}  // namespace equipot
