#include "equipot/api/run.h"

#include <fmt/format.h>

#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/borehole/galvanic/log.h"
#include "equipot/head/eeg/eeg_study.h"
#include "equipot/head/stimulation/stimulation.h"
#include "equipot/linalg/versions.h"
#include "equipot/statics/statics.h"
#include "equipot/study/advice.h"
#include "equipot/study/groups.h"

namespace equipot {
namespace {

std::unique_ptr<Study> make_study(const Case& input, Tasks& tasks) {
  if (const auto* statics = std::get_if<std::shared_ptr<const Statics>>(&input.geometry)) {
    return make_statics_study(input, **statics, tasks);
  }
  const auto make_for_head = input.stimulation ? make_stimulation_study : make_head_study;
  if (std::holds_alternative<Anatomy>(input.geometry)) {
    return make_for_head(input, make_real_model(input, tasks.world(), tasks.comm()), tasks);
  }
  if (std::holds_alternative<Borehole>(input.geometry)) {
    return make_log_study(input, tasks);
  }
  return make_for_head(input, make_shell_model(input, tasks.comm()), tasks);
}

int group_count(const Case& input) {
  return input.solver.groups.value_or(1);
}

/// Only factorisations depend on it.
void warn_of_slow_blas(const Case& input) {
  const SolverKind kind = input.solver.kind;
  const bool is_head =
      std::holds_alternative<Shells>(input.geometry) || std::holds_alternative<Anatomy>(input.geometry);
  const bool may_factorise =
      kind == SolverKind::automatic ? !is_head : kind == SolverKind::direct || kind == SolverKind::dissection;
  if (may_factorise && blas_is_slow()) {
    log_warning(
        "this BLAS looks like the slow reference one; OpenBLAS makes factorisations several times faster");
  }
}

}  // namespace

Results run_study(const Case& input, MPI_Comm comm, const RunControl& control) {
  Tasks tasks(input, comm, group_count(input), control);
  const std::unique_ptr<Study> study = join_groups(tasks, [&] { return make_study(input, tasks); });
  warn_of_slow_blas(input);
  Report report = converge(comm, *study, input);
  Results results = study->finish();
  report.figures = std::move(results.report.figures);
  results.report = std::move(report);
  return results;
}

void check_study(const Case& input, MPI_Comm comm) {
  Tasks tasks(input, comm, group_count(input));
  const std::unique_ptr<Study> study = join_groups(tasks, [&] { return make_study(input, tasks); });
  warn_of_slow_blas(input);
  log_advice(input, *study, tasks);
}

}  // namespace equipot
