#include "equipot/head/head_size.h"

#include <algorithm>
#include <utility>

#include "equipot/base/parallel.h"
#include "equipot/fem/batch.h"
#include "equipot/model/frequency_step.h"
#include "equipot/model/magnetics.h"
#include "equipot/model/stimulation.h"
#include "equipot/solver/cost.h"

namespace equipot {
namespace {

/// Each real number of the results is held for this step and the one before, and half as much again in
/// passing.
constexpr double bytes_per_eeg_number = 2.5 * sizeof(double);
/// A machine holds each position and its depth, and a rank the cell of each that it touches.
constexpr double bytes_per_position = 80;
/// The electrodes' Galerkin matrix without and with the contacts, and its factors.
constexpr double bytes_per_galerkin_entry = 3 * sizeof(Complex);

/// With the mesh. The fields of a real head are sampled after the solver is gone, and may take more than it
/// did.
constexpr double field_bytes_per_voxel = 1000;
constexpr double field_bytes_per_tetrahedron = 550;

ProblemSize forecast_head(const Case& input, const HeadStep& step, std::size_t right_hand_sides,
                          double bytes_on_each_rank, std::size_t tasks) {
  SolveSize size{step.solver.kind, {step.mesh.shape, 3}, step.mesh.cells,
                 step.degree,      right_hand_sides,     !input.frequencies.empty()};
  size.is_listed = std::holds_alternative<Anatomy>(input.geometry);
  size.is_single =
      size.is_listed && !step.solver.double_precision && step.solver.tolerance >= single_precision_residual;
  const double fields = size.is_listed && input.output.fields
                            ? size.cells * (step.mesh.shape == CellShape::cube ? field_bytes_per_voxel
                                                                               : field_bytes_per_tetrahedron)
                            : 0;
  return {size.cells, forecast_unknowns(size),
          std::max(forecast_bytes(size), fields) + bytes_on_each_rank * size_of(step.comm),
          bytes_on_each_rank, static_cast<double>(tasks)};
}

/// Adds results that are divided among the ranks if they are many. Each group reads a whole batch, which has
/// so many `rows`. With none, the results are not divided.
ProblemSize with_results(const Case& input, const HeadStep& step, std::size_t numbers, std::size_t rows,
                         ProblemSize size) {
  const double bytes = bytes_per_eeg_number * static_cast<double>(numbers);
  size.bytes += bytes_per_position * static_cast<double>(input.dipoles.positions.size());
  if (rows > 0 && numbers > most_undivided_numbers) {
    size.bytes += bytes / input.solver.groups.value_or(1) +
                  sizeof(double) * static_cast<double>(std::min(rows * Batch::capacity, numbers));
  } else {
    size.bytes += bytes * size_of(step.comm);
    size.bytes_on_each_rank += bytes;
  }
  return size;
}

}  // namespace

std::size_t count_numbers_of_sensor(const Case& input) {
  return input.dipoles.source_count() * frequencies_to_solve(input).size() *
         (input.frequencies.empty() ? 1 : 2);
}

std::size_t count_eeg_numbers(const Case& input) {
  const std::size_t coils = has_meg(input) ? input.magnetics->coils.size() : 0;
  return (input.electrodes.sensors.size() + input.points.size()) * count_numbers_of_sensor(input) +
         coils * 3 * input.dipoles.positions.size();
}

std::size_t count_tms_numbers(const Case& input) {
  return input.magnetics->search ? 0 : input.magnetics->placements.size() * input.dipoles.source_count();
}

std::size_t count_patch_numbers(const Case& input) {
  return input.frequencies.empty() ? input.stimulation->patches.size() * input.dipoles.source_count() : 0;
}

Share share_positions(const Case& input, std::size_t numbers, MPI_Comm world) {
  return share_results(input.dipoles.positions.size(), numbers, world);
}

ProblemSize forecast_eeg(const Case& input, const HeadStep& step, std::size_t right_hand_sides,
                         bool solves_sources) {
  const std::size_t coils = has_meg(input) ? input.magnetics->coils.size() : 0;
  const std::size_t tasks =
      Batch::count(right_hand_sides, !input.frequencies.empty()) * frequencies_to_solve(input).size() +
      Batch::count(coils, false);
  return with_results(
      input, step, count_eeg_numbers(input),
      solves_sources ? input.electrodes.sensors.size() + input.points.size() : input.dipoles.source_count(),
      forecast_head(input, step, std::max(right_hand_sides, coils), 0, tasks));
}

ProblemSize forecast_tms(const Case& input, const HeadStep& step) {
  const std::size_t solves = input.magnetics->search ? 3 : input.magnetics->placements.size();
  return with_results(input, step, count_tms_numbers(input), input.maps ? 0 : input.dipoles.source_count(),
                      forecast_head(input, step, solves, 0, Batch::count(solves, false)));
}

ProblemSize forecast_stimulation(const Case& input, const HeadStep& step, std::size_t basis_size) {
  const std::size_t frequencies = std::max<std::size_t>(1, input.frequencies.size());
  const auto entries = static_cast<double>(basis_size * basis_size);
  const std::size_t divided =
      count_patch_numbers(input) > most_undivided_numbers ? count_patch_numbers(input) : 0;
  return with_results(
      input, step, divided, input.dipoles.source_count(),
      forecast_head(input, step, SolveSize::many, bytes_per_galerkin_entry * entries, frequencies));
}

void describe_problem(const Problem& problem, Report& report) {
  report.cells = problem.space().mesh().global_cell_count();
  report.unknowns = problem.space().unknowns();
  report.iterations = problem.iterations();
}

Edges edges_of_head(const Case& input, const HeadModel& model) {
  if (model.shrinkage() < 1) {
    return Edges::graded;
  }
  return std::holds_alternative<Anatomy>(input.geometry) ? Edges::rough : Edges::none;
}

}  // namespace equipot
