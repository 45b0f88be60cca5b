#include "equipot/study/advice.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "equipot/base/log.h"
#include "equipot/base/memory.h"
#include "equipot/base/parallel.h"

namespace equipot {
namespace {

/// Rules of thumb: with less than this each, ranks mostly wait and groups mostly set up.
constexpr double unknowns_for_a_rank = 1e5;
constexpr double tasks_for_a_group = 4;
constexpr double most_groups_advised = 16;

/// Runs end two to four degrees above the first, and seldom on the highest.
Discretisation likely_end(const Study& study, const Accuracy& accuracy) {
  Discretisation step = first_discretisation(study, accuracy);
  if (!accuracy.is_pinned()) {
    step.degree = std::max(step.degree + 1, std::min(step.degree + 3, study.degrees().second - 1));
  }
  return step;
}

/// The size at `last`, with the memory of the hungriest step up to it: a smaller one may use the direct
/// solver.
ProblemSize size_up_to(Study& study, const Accuracy& accuracy, const Discretisation& last) {
  ProblemSize size = study.size(last);
  for (Discretisation step = first_discretisation(study, accuracy); step.degree < last.degree;
       ++step.degree) {
    size.bytes = std::max(size.bytes, study.size(step).bytes);
  }
  return size;
}

/// What a forecast for the present ranks and groups becomes for others.
double job_bytes(const ProblemSize& size, const Tasks& tasks, double ranks, double groups) {
  const double of_one_group =
      (size.bytes - size.bytes_on_each_rank * size_of(tasks.world())) / tasks.groups();
  return groups * of_one_group + ranks * (size.bytes_on_each_rank + program_bytes(MPI_COMM_SELF));
}

}  // namespace

void log_advice(const Case& input, Study& study, const Tasks& tasks) {
  Discretisation step = likely_end(study, input.accuracy);
  const ProblemSize size = size_up_to(study, input.accuracy, step);
  // The samples of the fields grow with the mesh, but are limited in number.
  constexpr double field_bytes_per_unknown = 300;
  constexpr double most_field_bytes = 0.06 * gibibyte;
  const double fields =
      input.output.fields ? std::min(field_bytes_per_unknown * size.unknowns, most_field_bytes) : 0;
  log_line(fmt::format("Expected: degree {}, {:.0f} cells, about {:.0f} unknowns and {:.2f} GiB of memory",
                       step.degree, size.cells, size.unknowns,
                       (size.bytes + fields + program_bytes(tasks.world())) / gibibyte));

  ProblemSize largest = size;
  if (!input.accuracy.is_pinned() && step.degree < study.degrees().second) {
    ++step.degree;
    largest = size_up_to(study, input.accuracy, step);
  }
  const int groups = input.solver.groups.value_or(
      static_cast<int>(std::clamp(size.tasks / tasks_for_a_group, 1.0, most_groups_advised)));
  const double ranks = groups * std::max(1.0, std::round(size.unknowns / unknowns_for_a_rank));
  // A run uses nine tenths of its limit at most, and the forecast may be a fifth too low.
  constexpr double headroom = 1.4;
  const double wanted = headroom * job_bytes(largest, tasks, ranks, groups) / gibibyte;
  log_line(fmt::format("Suggested job, with room for degree {}: --ntasks={:.0f} --mem={:.0f}G{}", step.degree,
                       ranks, std::ceil(wanted),
                       groups > 1 ? fmt::format(" and --set solver.groups={}", groups) : ""));
  if (ranks > 1) {
    log_line(fmt::format("  Over several nodes, give --mem-per-cpu={:.0f}M instead of --mem.",
                         100 * std::ceil(wanted * 1024 / ranks / 100)));
  }
}

}  // namespace equipot
