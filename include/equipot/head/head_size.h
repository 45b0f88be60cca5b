// Forecasts of the size and the memory of the head's studies.
#pragma once

#include "equipot/head/head_model.h"
#include "equipot/study/accuracy.h"

namespace equipot {

/// A step of a study on one group of ranks.
struct HeadStep {
  MPI_Comm comm;
  CellCount mesh;
  int degree = 0;
  SolverRequest solver;
};

/// Collective.
ProblemSize forecast_eeg(const Case& input, const HeadStep& step, std::size_t right_hand_sides);
/// Collective. `basis_size` counts the basis functions of the current density on all patches.
ProblemSize forecast_stimulation(const Case& input, const HeadStep& step, std::size_t basis_size);

}  // namespace equipot
