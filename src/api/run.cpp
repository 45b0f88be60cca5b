#include "equipot/api/run.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "equipot/base/assert.h"
#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/base/parallel.h"
#include "equipot/borehole/induction/induction_study.h"
#include "equipot/borehole/inversion/bed_fit.h"
#include "equipot/borehole/mode_matching/galvanic_study.h"
#include "equipot/head/eeg/eeg_study.h"
#include "equipot/head/stimulation/stimulation.h"
#include "equipot/head/tms/tms_study.h"
#include "equipot/linalg/versions.h"
#include "equipot/model/real_head.h"
#include "equipot/model/tool_list.h"
#include "equipot/statics/statics.h"
#include "equipot/study/advice.h"
#include "equipot/study/groups.h"

namespace equipot {
namespace {

void check_log_method(const Case& input) {
  if (input.solver.method == LogMethod::integral_equations || input.solver.method == LogMethod::born) {
    throw InputError(fmt::format(
        "{}: solver.method: integral equations and the Born series are methods of `equipot exact`; use that "
        "command, or \"auto\"",
        input.file.string()));
  }
  if (lists_coils(input)) {
    throw InputError("a list of tools that has coils is no single study; give each tool a case of its own");
  }
}

std::unique_ptr<Study> make_group_study(const Case& input, Tasks& tasks, std::shared_ptr<HeadModel>& head) {
  if (input.is_of_head() && !head) {
    head = make_head_model(input, tasks.world(), tasks.comm());
  }
  switch (input.study) {
    case StudyKind::eeg:
      EQUIPOT_ASSERT(input.is_of_head());
      return make_eeg_study(input, head, tasks);
    case StudyKind::stimulation:
      EQUIPOT_ASSERT(input.is_of_head() && input.stimulation);
      return make_stimulation_study(input, head, tasks);
    case StudyKind::tms:
      EQUIPOT_ASSERT(input.is_of_head() && input.magnetics);
      return make_tms_study(input, head, tasks);
    case StudyKind::galvanic_log:
      check_log_method(input);
      return input.induction ? make_induction_study(input, tasks) : make_galvanic_study(input, tasks);
    case StudyKind::statics:
      return make_statics_study(input, *std::get<std::shared_ptr<const Statics>>(input.geometry), tasks);
  }
  fail_assertion("a known study", "make_study");
}

/// A run that release 0.2 left unfinished goes on as it began, on that release's meshes. Only those of
/// surfaces can no longer be made.
std::optional<Case> as_in_release_0_2(const Case& input, const Tasks& tasks) {
  const auto* anatomy = std::get_if<Anatomy>(&input.geometry);
  if (!tasks.has_ungraded_tasks()) {
    return std::nullopt;
  }
  if (anatomy != nullptr && std::holds_alternative<NestedSurfaces>((*anatomy)->body)) {
    log_line(
        "The stored tasks belong to the meshes that release 0.2 made of surfaces, and are solved again.");
    return std::nullopt;
  }
  Case ungraded = input;
  ungraded.accuracy.resumes_ungraded_run = true;
  return ungraded;
}

/// Whether the places of sources, or the cells around them, depend on which of several facets counts as the
/// nearest. Tasks that were stored under the study number 0 chose otherwise, and must not be mixed with
/// these.
bool depends_on_nearest_facets(const Case& input) {
  const auto* anatomy = std::get_if<Anatomy>(&input.geometry);
  const MachineList<double>& moved = input.dipoles.moved;
  return anatomy != nullptr && !std::holds_alternative<NestedSurfaces>((*anatomy)->body) &&
         ((*anatomy)->smooth_labels ||
          std::any_of(moved.begin(), moved.end(), [](double way) { return way > 0; }));
}

/// Only factorisations depend on it.
void warn_of_slow_blas(const Case& input) {
  const SolverKind kind = input.solver.kind;

  const bool may_factorise = kind == SolverKind::automatic
                                 ? !input.is_of_head()
                                 : kind == SolverKind::direct || kind == SolverKind::dissection;
  if (may_factorise && blas_is_slow()) {
    log_warning(
        "this BLAS looks like the slow reference one; OpenBLAS makes factorisations several times faster");
  }
}

Results run_each_tool(const Case& input, MPI_Comm comm, Tasks& tasks) {
  const std::vector<Case> cases = case_of_each_tool(input);
  std::shared_ptr<HeadModel> no_head;
  // All are made first, so that any refusal comes before the solves.
  std::vector<std::unique_ptr<Study>> studies;
  studies.reserve(cases.size());
  for (const Case& solved : cases) {
    studies.push_back(make_study(solved, tasks, no_head));
  }
  warn_of_slow_blas(input);
  const auto solve = [&](std::size_t k) {
    tasks.begin_study(static_cast<int>(k));
    return compute_results(comm, *std::exchange(studies[k], nullptr), cases[k]);
  };
  Results results = solve(0);
  for (std::size_t k = 1; k < cases.size(); ++k) {
    append_tool_results(solve(k), results);
  }
  return results;
}

}  // namespace

int group_count(const Case& input) {
  return input.solver.groups.value_or(1);
}

std::unique_ptr<Study> make_study(const Case& input, Tasks& tasks, std::shared_ptr<HeadModel>& head) {
  return join_groups(tasks, [&] { return make_group_study(input, tasks, head); });
}

Results run_study(const Case& input, MPI_Comm comm, const RunControl& control) {
  if (input.inversion) {
    Tasks of_fit(input, comm, 1, control);
    const ForwardRun run = [&](const Case& forward) { return run_study(forward, comm, {}); };
    return publish_fit(input, fit_beds(input, run, of_fit));
  }
  Tasks tasks(input, comm, group_count(input), control);
  const std::optional<Case> ungraded = as_in_release_0_2(input, tasks);
  const Case& solved = ungraded ? *ungraded : input;
  if (lists_coils(solved)) {
    return run_each_tool(solved, comm, tasks);
  }
  tasks.begin_study(depends_on_nearest_facets(solved) ? 1 : 0);
  std::shared_ptr<HeadModel> head;
  std::unique_ptr<Study> study = make_study(solved, tasks, head);
  warn_of_slow_blas(solved);
  Results results = compute_results(comm, *study, solved);
  study.reset();  // Gathering needs the memory.
  return control.leaves_parts ? std::move(results) : gathered(comm, std::move(results));
}

void check_study(const Case& input, MPI_Comm comm) {
  Tasks tasks(input, comm, group_count(input));
  std::shared_ptr<HeadModel> head;
  warn_of_slow_blas(input);
  for (const Case& solved : lists_coils(input) ? case_of_each_tool(input) : std::vector{input}) {
    log_advice(solved, *make_study(solved, tasks, head), tasks);
  }
}

}  // namespace equipot
