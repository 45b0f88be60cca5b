// The size and the memory of the head's studies: forecasts, and the figures of a solved problem.
#pragma once

#include "equipot/base/share.h"
#include "equipot/head/head_model.h"
#include "equipot/solver/problem.h"
#include "equipot/study/accuracy.h"

namespace equipot {

/// A step of a study on one group of ranks.
struct HeadStep {
  MPI_Comm comm;
  CellCount mesh;
  int degree = 0;
  SolverRequest solver;
};

/// The real numbers in the results of a study of dipoles, in those of a coil at its points, and in the
/// voltages that dipoles give patches at direct current.
std::size_t count_eeg_numbers(const Case& input);
std::size_t count_tms_numbers(const Case& input);
std::size_t count_patch_numbers(const Case& input);
/// Those of one electrode or point in a study of dipoles.
std::size_t count_numbers_of_sensor(const Case& input);
/// share_results() for the dipoles' positions.
Share share_positions(const Case& input, std::size_t numbers, MPI_Comm world);

/// Collective. `right_hand_sides` are those of EEG; it adds those of MEG.
ProblemSize forecast_eeg(const Case& input, const HeadStep& step, std::size_t right_hand_sides,
                         bool solves_sources);
/// Collective.
ProblemSize forecast_tms(const Case& input, const HeadStep& step);
/// Collective. `basis_size` counts the basis functions of the current density on all patches.
ProblemSize forecast_stimulation(const Case& input, const HeadStep& step, std::size_t basis_size);

/// Collective: sets the cells, unknowns and iterations.
void describe_problem(const Problem& problem, Report& report);

/// The kind of singularities that limit the potential of a dipole or a coil in this head.
Edges edges_of_head(const Case& input, const HeadModel& model);

}  // namespace equipot
