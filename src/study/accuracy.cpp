#include "equipot/study/accuracy.h"

#include <fmt/format.h>

#include <algorithm>

#include "equipot/base/assert.h"
#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/base/memory.h"
#include "equipot/model/frequency_step.h"
#include "equipot/solver/cost.h"

namespace equipot {
namespace {

/// Rounding keeps relative residuals, and with them errors, from going much lower than these.
constexpr double smallest_residual = 1e-10;
constexpr double smallest_tolerance = 1e-9;

/// The part of the free memory that a run may plan for.
constexpr double usable_share = 0.9;

/// The solver's residual at the first step, as a part of the tolerance, and the factor by which it shrinks
/// with each step.
constexpr double first_residual_share = 0.03;
constexpr double residual_gain = 2.5;
/// On a new mesh the iteration leaves a new error, which the change shows. So there the residual shrinks
/// once.
constexpr int graded_residual_steps = 1;
/// Pinned runs are for convergence studies, which must not see the solver.
constexpr double pinned_residual = 1e-8;

class Budget {
 public:
  Budget(MPI_Comm comm, Approximation& approximation, const Case& input)
      : approximation_(approximation),
        is_complex_(!input.frequencies.empty()),
        overhead_(program_bytes(comm)),
        limit_(input.solver.memory_limit.value_or(usable_share * usable_memory(comm))) {}

  /// Empty if the discretisation fits; else what it would take.
  std::string objection(const Discretisation& discretisation) const {
    const ProblemSize size = approximation_.size(discretisation);
    if (size.bytes + overhead_ > limit_) {
      return fmt::format("{:.3g} unknowns would need about {:.3g} GiB, and {:.3g} GiB are available",
                         size.unknowns, (size.bytes + overhead_) / gibibyte, limit_ / gibibyte);
    }
    if (!fits_indices(size.unknowns, is_complex_)) {
      return fmt::format("{:.3g} unknowns are more than 32-bit indices allow", size.unknowns);
    }
    return {};
  }

 private:
  Approximation& approximation_;
  bool is_complex_;
  double overhead_, limit_;
};

/// The degree that would gain as much at an edge. Halving the cells there equals a degree sqrt(2) times
/// higher. On fitted meshes of one degree, an order a in this measure is an order 2 a in the length of the
/// edges.
double resolution(const Approximation& approximation, const Discretisation& step) {
  const auto [lowest, highest] = approximation.degrees();
  if (step.is_graded && lowest == highest) {
    return std::pow(approximation.shrinkage(), -2 * step.refinement);
  }
  const int halvings = step.is_graded ? std::max(0, step.refinement - (highest - lowest)) : step.refinement;
  return step.degree * std::pow(2.0, halvings / 2.0);
}

/// One change alone shows no rate, and may be small by chance. It is believed only where the error falls
/// steadily, as it does at rough edges and in real heads, and only at this share of the tolerance. Many
/// sources do not all agree by chance, and half still allows for the slowest rate that any estimate assumes.
double one_change_share(Edges edges, const Report& report, MPI_Comm sources) {
  if (edges == Edges::graded && are_many(report.source_changes, sources)) {
    return 0.5;
  }
  return edges == Edges::rough || edges == Edges::graded ? 0.25 : 0;
}

void log_step(const Report& report) {
  log_line(fmt::format(
      "  degree {}, {} cells, {} unknowns: {} iterations ({}){}", report.degree, report.cells,
      report.unknowns, report.iterations, report.solver,
      report.estimated_error ? fmt::format(", estimated error {:.1e}", *report.estimated_error) : ""));
}

}  // namespace

// The residual shrinks from step to step, as the error of the elements does. So the changes between steps
// include what the iteration leaves, and the estimate covers both.
SolverRequest solver_request(const Case& input, SolverKind automatic, const Discretisation& step) {
  const SolverSettings& settings = input.solver;
  const int shrinkings =
      step.is_graded ? std::min(step.steps_before, graded_residual_steps) : step.steps_before;
  const double wanted = input.accuracy.is_pinned() ? pinned_residual
                                                   : first_residual_share * input.accuracy.tolerance /
                                                         std::pow(residual_gain, shrinkings);
  return {settings.kind == SolverKind::automatic ? automatic : settings.kind,
          settings.tolerance.value_or(std::max(wanted * error_allowance(input), smallest_residual)),
          settings.max_iterations, false};
}

int first_degree_for(double tolerance) {
  return static_cast<int>(std::clamp<double>(std::round(-std::log10(tolerance)), 2, highest_first_degree));
}

Discretisation first_discretisation(const Approximation& approximation, const Accuracy& accuracy) {
  const auto [lowest, highest] = approximation.degrees();
  return {accuracy.refinement.value_or(0),
          accuracy.degree.value_or(accuracy.is_pinned() ? std::min(lowest + 1, highest) : lowest), 0,
          approximation.shrinkage() < 1};
}

Discretisation next_discretisation(const Approximation& approximation, Discretisation step) {
  const int highest = approximation.degrees().second;
  ++step.steps_before;
  step.refinement += step.is_graded || step.degree >= highest ? 1 : 0;
  // Halving every cell gains more than a degree does, so a high degree can drop as the mesh is refined.
  step.degree = step.degree < highest ? step.degree + 1 : (highest > 4 ? highest - 2 : highest);
  return step;
}

Report converge(MPI_Comm comm, Approximation& approximation, const Case& input) {
  const Budget budget(comm, approximation, input);
  const double tolerance = input.accuracy.tolerance;
  Discretisation step = first_discretisation(approximation, input.accuracy);
  if (const std::string objection = budget.objection(step); !objection.empty()) {
    throw InputError(
        fmt::format("{}: the case does not fit: {}. Use more memory or machines, or a coarser accuracy",
                    input.file.string(), objection));
  }
  const Edges edges = approximation.edges();
  MPI_Comm sources = approximation.source_share().comm();
  ErrorEstimator estimator(edges, sources);
  Report report;
  for (;;) {
    const double change = approximation.compute(step, report);
    report.degree = step.degree;
    if (!std::isfinite(change)) {
      throw RunError("the results are not finite numbers");
    }
    if (step.steps_before == 0) {
      estimator.add_first(resolution(approximation, step));
    } else if (report.source_changes.empty()) {
      report.estimated_error = estimator.add(resolution(approximation, step), {change}).front();
    } else {
      report.source_errors = estimator.add(resolution(approximation, step), report.source_changes,
                                           approximation.two_step_changes());
      report.estimated_error = quantile_of(report.source_errors, input.accuracy.quantile, sources);
      approximation.focus_on(report.source_errors);
    }
    log_step(report);
    const double wanted =
        tolerance * (estimator.change_count() > 1 ? 1 : one_change_share(edges, report, sources));
    if (input.accuracy.is_pinned() || (report.estimated_error && *report.estimated_error <= wanted)) {
      return report;
    }

    step = next_discretisation(approximation, step);
    std::string obstacle = budget.objection(step);
    if (!obstacle.empty()) {
      obstacle =
          fmt::format("the next step does not fit: {}. Use more memory or machines, or {}", obstacle,
                      report.source_errors.empty() || input.accuracy.quantile < 1
                          ? "raise accuracy.tolerance"
                          : "raise accuracy.tolerance, or excuse the worst sources by accuracy.quantile");
    } else if (estimator.has_stalled()) {
      obstacle =
          "the results have stopped improving. Raise accuracy.tolerance, or lower solver.tolerance if it is "
          "set";
    } else if (tolerance < smallest_tolerance && step.refinement > 0) {
      obstacle = fmt::format("rounding allows no less than about {:.0e}. Raise accuracy.tolerance",
                             smallest_tolerance);
    }
    if (!obstacle.empty()) {
      report.shortfall =
          report.estimated_error && *report.estimated_error <= tolerance
              ? fmt::format(
                    "the tolerance {:g} was not confirmed (the estimate of {:.1e} rests on one change, "
                    "which may be small by chance), because {}",
                    tolerance, *report.estimated_error, obstacle)
              : fmt::format("the tolerance {:g} was not reached ({}), because {}", tolerance,
                            report.estimated_error
                                ? fmt::format("the estimated error is {:.1e}", *report.estimated_error)
                                : "the error could not be estimated",
                            obstacle);
      return report;
    }
  }
}

}  // namespace equipot
