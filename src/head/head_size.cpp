#include "equipot/head/head_size.h"

#include <algorithm>

#include "equipot/base/parallel.h"
#include "equipot/fem/batch.h"
#include "equipot/model/frequency_step.h"
#include "equipot/model/stimulation.h"
#include "equipot/solver/cost.h"

namespace equipot {
namespace {

/// Every rank holds each real number of the results for this step and the one before, and half as much again
/// in passing.
constexpr double bytes_per_eeg_number = 2.5 * sizeof(double);
/// The electrodes' Galerkin matrix and its factors.
constexpr double bytes_per_galerkin_entry = 2 * sizeof(Complex);
/// A patch's reading of a dipole is held for two steps, and copied as it is packed and published.
constexpr double bytes_per_patch_reading = 5 * sizeof(Complex);

ProblemSize forecast_head(const Case& input, const HeadStep& step, std::size_t right_hand_sides,
                          double bytes_on_each_rank, std::size_t tasks) {
  const double cells = static_cast<double>(step.mesh.global_cell_count()) *
                       std::pow(8.0, step.discretisation.refinement - step.mesh_refinement);
  const SolveSize size{step.solver,      step.mesh.reference(),     cells, step.discretisation.degree,
                       right_hand_sides, !input.frequencies.empty()};
  return {cells, forecast_unknowns(size),
          forecast_bytes(size) + bytes_on_each_rank * size_of(step.mesh.comm()), bytes_on_each_rank,
          static_cast<double>(tasks)};
}

}  // namespace

ProblemSize forecast_eeg(const Case& input, const HeadStep& step, std::size_t right_hand_sides) {
  const bool is_complex = !input.frequencies.empty();
  const std::size_t frequencies = frequencies_to_solve(input).size();
  const std::size_t numbers = (input.electrodes.sensors.size() + input.points.size()) *
                              input.dipoles.source_count() * frequencies * (is_complex ? 2 : 1);
  return forecast_head(input, step, right_hand_sides, bytes_per_eeg_number * static_cast<double>(numbers),
                       Batch::count(right_hand_sides, is_complex) * frequencies);
}

ProblemSize forecast_stimulation(const Case& input, const HeadStep& step, std::size_t basis_size) {
  const std::size_t frequencies = std::max<std::size_t>(1, input.frequencies.size());
  const auto entries = static_cast<double>(basis_size * basis_size);
  const auto readings =
      static_cast<double>(input.stimulation->patches.size() * input.dipoles.source_count() * frequencies);
  return forecast_head(input, step, SolveSize::many,
                       bytes_per_galerkin_entry * entries + bytes_per_patch_reading * readings, frequencies);
}

}  // namespace equipot
