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

/// The cap on the observed factor r between successive changes. Without one, r / (1 - r) has no bound as r
/// nears 1; with it the estimate is at most 1.5 times the change.
constexpr double slowest_rate = 0.6;
/// The last change counts as at least half of what r predicts, and at least this part of the change before.
constexpr double fastest_rate = 0.15;
/// Since the error may fail to fall at all, it is estimated as at least this part of the last change.
constexpr double least_error_per_change = 0.5;

/// The bounds on the order a of an error C n^-a. The lower ones are those of Edges::rough and Edges::mild.
constexpr double least_rough_order = 0.5;
constexpr double least_mild_order = 2;
constexpr double highest_order = 6;

/// The solver's residual at the first step, as a part of the tolerance, and the factor by which it shrinks
/// with each step.
constexpr double first_residual_share = 0.03;
constexpr double residual_gain = 2.5;
/// Pinned runs are for convergence studies, which must not see the solver.
constexpr double pinned_residual = 1e-8;

/// The results have stopped improving if three steps have not lowered the change to this part.
constexpr double stalled_ratio = 0.7;

class Budget {
 public:
  Budget(MPI_Comm comm, Approximation& approximation, const SolverSettings& settings)
      : approximation_(approximation),
        overhead_(program_bytes(comm)),
        limit_(settings.memory_limit.value_or(usable_share * usable_memory(comm))) {}

  /// Empty if the discretisation, enlarged by `growth`, fits; else what it would take.
  std::string objection(const Discretisation& discretisation, double growth = 1) const {
    ProblemSize size = approximation_.size(discretisation);
    size.unknowns *= growth;
    size.bytes *= growth;
    if (size.bytes + overhead_ > limit_) {
      return fmt::format("{:.3g} unknowns would need about {:.3g} GiB, and {:.3g} GiB are available",
                         size.unknowns, (size.bytes + overhead_) / gibibyte, limit_ / gibibyte);
    }
    if (!fits_indices(size.unknowns)) {
      return fmt::format("{:.3g} unknowns are more than 32-bit indices allow", size.unknowns);
    }
    return {};
  }

 private:
  Approximation& approximation_;
  double overhead_, limit_;
};

void log_step(const Report& report) {
  log_line(fmt::format(
      "  degree {}, {} cells, {} unknowns: {} iterations ({}){}", report.degree, report.cells,
      report.unknowns, report.iterations, report.solver,
      report.estimated_error ? fmt::format(", estimated error {:.1e}", *report.estimated_error) : ""));
}

}  // namespace

// Changes that shrink by a factor r leave an error of r / (1 - r) times the last one. Two degrees can agree
// by chance, so r is the worst of the recent factors, and the last change counts as no less than the one
// before leads one to expect.
double estimate_error(const std::vector<double>& changes) {
  EQUIPOT_ASSERT(!changes.empty());
  const std::size_t count = changes.size();
  if (count == 1) {
    return changes[0];
  }
  double rate = 0;
  for (std::size_t k = std::max<std::size_t>(count, 3) - 2; k < count; ++k) {
    rate = std::max(rate, changes[k - 1] > 0 ? std::min(changes[k] / changes[k - 1], slowest_rate) : 0);
  }
  const double expected = std::max(0.5 * rate, fastest_rate) * changes[count - 2];
  return std::max(changes[count - 1], expected) * std::max(rate / (1 - rate), least_error_per_change);
}

// Richardson's extrapolation with an observed order (Roache 1998). With an error C n^-a, the ratio of the
// last two changes falls as a rises, so bisection finds a.
double estimate_algebraic_error(const std::vector<double>& changes, const std::vector<double>& resolutions,
                                double least_order) {
  EQUIPOT_ASSERT(!changes.empty() && resolutions.size() == changes.size() + 1);
  const std::size_t count = changes.size();
  if (count == 1) {
    return changes[0];
  }
  const auto error = [&](std::size_t back, double order) {
    return std::pow(resolutions[count - back], -order);
  };
  double low = least_order;
  double high = highest_order;
  for (int step = 0; step < 30; ++step) {
    const double a = (low + high) / 2;
    const double ratio = (error(1, a) - error(0, a)) / (error(2, a) - error(1, a));
    (ratio * changes[count - 2] > changes[count - 1] ? low : high) = a;
  }
  return changes[count - 1] * error(0, low) / (error(1, low) - error(0, low));
}

// The residual shrinks from step to step, as the error of the elements does. So the changes between steps
// include what the iteration leaves, and the estimate covers both.
SolverRequest solver_request(const Case& input, SolverKind automatic, const Discretisation& step) {
  const SolverSettings& settings = input.solver;
  const double wanted = input.accuracy.is_pinned() ? pinned_residual
                                                   : first_residual_share * input.accuracy.tolerance /
                                                         std::pow(residual_gain, step.steps_before);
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
          accuracy.degree.value_or(accuracy.is_pinned() ? std::min(lowest + 1, highest) : lowest)};
}

Report converge(MPI_Comm comm, Approximation& approximation, const Case& input) {
  const Budget budget(comm, approximation, input.solver);
  const double tolerance = input.accuracy.tolerance;
  const int highest = approximation.degrees().second;
  Discretisation step = first_discretisation(approximation, input.accuracy);
  if (const std::string objection = budget.objection(step); !objection.empty()) {
    throw InputError(
        fmt::format("{}: the case does not fit: {}. Use more memory or machines, or a coarser accuracy",
                    input.file.string(), objection));
  }
  const Edges edges = approximation.edges();
  Report report;
  std::vector<double> changes;
  std::vector<double> resolutions;
  for (bool is_first = true;; is_first = false) {
    const double change = approximation.compute(step, report);
    report.degree = step.degree;
    if (!std::isfinite(change)) {
      throw RunError("the results are not finite numbers");
    }
    // At an edge, halving the cells gains as much as a degree that is sqrt(2) times higher.
    resolutions.push_back(step.degree * std::pow(2.0, step.refinement / 2.0));
    if (!is_first) {
      changes.push_back(change);
      report.estimated_error = std::max(
          estimate_error(changes),
          edges == Edges::none
              ? 0
              : estimate_algebraic_error(changes, resolutions,
                                         edges == Edges::rough ? least_rough_order : least_mild_order));
    }
    log_step(report);
    // One change alone shows no rate, and may be small by chance. It is believed only where there are rough
    // edges, whose error falls steadily, and only far below the tolerance.
    const double wanted = changes.size() > 1 ? tolerance : (edges == Edges::rough ? tolerance / 4 : 0);
    if (input.accuracy.is_pinned() || (report.estimated_error && *report.estimated_error <= wanted)) {
      return report;
    }

    // With rough edges the error falls at best as the square of the cells' size; that may be out of reach at
    // once.
    const std::string hopeless =
        edges == Edges::rough && changes.size() >= 2
            ? budget.objection(step, std::pow(*report.estimated_error / tolerance, 1.5))
            : "";

    // Halving every cell gains more than a degree does, so the degree can drop as the mesh is refined.
    step = step.degree < highest ? Discretisation{step.refinement, step.degree + 1}
                                 : Discretisation{step.refinement + 1, highest > 4 ? highest - 2 : highest};
    step.steps_before = static_cast<int>(changes.size()) + 1;
    const char* remedy = "Use more memory or machines, or raise accuracy.tolerance";
    std::string obstacle = budget.objection(step);
    if (!obstacle.empty()) {
      obstacle = fmt::format("the next step does not fit: {}. {}", obstacle, remedy);
    } else if (!hopeless.empty()) {
      obstacle = fmt::format("it is out of reach: {}. {}", hopeless, remedy);
    } else if (changes.size() >= 4 && changes.back() > stalled_ratio * changes[changes.size() - 4]) {
      obstacle =
          "the results have stopped improving. Raise accuracy.tolerance, or lower solver.tolerance if it is "
          "set";
    } else if (tolerance < smallest_tolerance && step.refinement > 0) {
      obstacle = fmt::format("rounding allows no less than about {:.0e}. Raise accuracy.tolerance",
                             smallest_tolerance);
    }
    if (!obstacle.empty()) {
      report.shortfall = fmt::format(
          "the tolerance {:g} was not reached ({}), because {}", tolerance,
          report.estimated_error ? fmt::format("the estimated error is {:.1e}", *report.estimated_error)
                                 : "the error could not be estimated",
          obstacle);
      return report;
    }
  }
}

}  // namespace equipot
