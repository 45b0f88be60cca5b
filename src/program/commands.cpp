#include "equipot/program/commands.h"

#include <fmt/format.h>
#include <mpi.h>

#include <exception>
#include <functional>
#include <system_error>

#include "equipot/api/run.h"
#include "equipot/api/versions.h"
#include "equipot/base/log.h"
#include "equipot/base/parallel.h"
#include "equipot/base/stop.h"
#include "equipot/base/timer.h"
#include "equipot/exact/exact.h"
#include "equipot/input/case_file.h"
#include "equipot/input/head/layout_record.h"
#include "equipot/linalg/petsc.h"
#include "equipot/output/file_names.h"
#include "equipot/output/layout_file.h"
#include "equipot/output/text.h"
#include "equipot/output/writers.h"
#include "equipot/validation/validate.h"

namespace equipot {
namespace {
Case read_case_on_all_ranks(const Arguments& arguments) {
  const StageTimer timer("input");
  Case problem = read_case(arguments.case_file, arguments.overrides, MPI_COMM_WORLD);
  const int ranks = size_of(MPI_COMM_WORLD);
  log_line(fmt::format("equipot {}: {} on {} rank{}", EQUIPOT_VERSION, arguments.case_file, ranks,
                       ranks == 1 ? "" : "s"));
  return problem;
}

void log_outcome(const std::filesystem::path& folder, const Results& results) {
  const std::optional<double>& error = results.report.estimated_error;
  log_line(fmt::format("Finished in {:.1f} s{}.", stage_seconds().at("total"),
                       error ? fmt::format(", with an estimated error of {:.1e}", *error) : ""));
  log_line(fmt::format("The results are in {}", shell_word(folder.string())));
  const auto log_file = [&](const char* name, const char* purpose, const std::filesystem::path& place) {
    if (std::filesystem::exists(folder / name)) {
      log_line(fmt::format("  {}{}", purpose, shell_word((place / name).string())));
    }
  };
  log_file(file_names::results, "numbers, for h5py or MATLAB: ", folder);
  for (const char* table :
       {file_names::electrode_potential, file_names::electrode_lead_field, file_names::point_potential,
        file_names::point_lead_field, file_names::point_field, file_names::meg_field,
        file_names::meg_lead_field, file_names::conductors, file_names::forces, file_names::patches,
        file_names::log_table}) {
    log_file(table, "table, for a spreadsheet:    ", folder);
  }
  log_file(file_names::fitted_beds, "fitted beds, for a new case: ", folder);
  log_file(file_names::log_las, "log, for logging software:   ", folder);
  // ParaView's Xdmf3 reader needs an absolute path.
  log_file(file_names::field_index, "to see the fields, run:      paraview ",
           std::filesystem::absolute(folder));
}

std::filesystem::path output_path(const Arguments& arguments) {
  return arguments.output.empty() ? default_output_folder(arguments.case_file)
                                  : std::filesystem::path(arguments.output);
}

/// `when_written` runs while the folder is still locked.
ExitStatus solve_and_write(
    const Arguments& arguments, const std::function<Results(const Case&)>& solve,
    const std::function<void()>& when_written = [] {}) {
  const Case problem = read_case_on_all_ranks(arguments);
  const OutputFolder folder(output_path(arguments), MPI_COMM_WORLD);
  const Results results = solve(problem);
  write_results(folder, problem, results, all_versions());
  when_written();
  log_outcome(folder.path(), results);
  if (results.report.shortfall.empty()) {
    return ExitStatus::done;
  }
  log_warning(results.report.shortfall);
  return ExitStatus::tolerance_missed;
}
}  // namespace

ExitStatus run_command(const Arguments& arguments) {
  const bool is_first_rank = rank_of(MPI_COMM_WORLD) == 0;
  constexpr unsigned grace_seconds =
      20;  // SLURM kills 30 s after its SIGTERM, unless the site says otherwise.
  std::optional<StopSignals> signals(std::in_place, grace_seconds, is_first_rank);
  const RunControl control{output_path(arguments) / file_names::checkpoint, arguments.resume,
                           arguments.time_limit, true};
  const auto solve = [&](const Case& problem) {
    const PetscSession petsc(arguments.petsc_options);
    Results results = run_study(problem, MPI_COMM_WORLD, control);
    signals.reset();
    return results;
  };
  return solve_and_write(arguments, solve, [&] {
    if (std::error_code ignored; is_first_rank) {
      std::filesystem::remove(control.checkpoint, ignored);
    }
  });
}

ExitStatus check_command(const Arguments& arguments) {
  const Case problem = read_case_on_all_ranks(arguments);
  const PetscSession petsc(arguments.petsc_options);
  check_study(problem, MPI_COMM_WORLD);
  log_line("The case is valid.");
  return ExitStatus::done;
}

ExitStatus layout_command(const Arguments& arguments) {
  Layout layout;
  std::exception_ptr refusal;
  try {
    const input::LayoutRecord record(layout);
    if (!read_case_on_all_ranks(arguments).is_of_head()) {
      throw InputError(arguments.case_file + ": only a head has a layout, and this case is of another kind");
    }
  } catch (const InputError&) {
    refusal = std::current_exception();
  }
  const std::string file = arguments.output.empty() ? "layout.h5" : arguments.output;
  std::string failure;
  try {
    if (rank_of(MPI_COMM_WORLD) == 0 && !layout.scalp.empty()) {
      write_layout_file(file, layout);
      log_line("The layout is in " + shell_word(file));
    }
  } catch (const std::system_error& error) {
    failure = fmt::format("cannot write {}: {}", shell_word(file), error.code().message());
  }
  failure = first_message(MPI_COMM_WORLD, failure);
  if (!failure.empty()) {
    throw RunError(failure);
  }
  if (refusal) {
    std::rethrow_exception(refusal);
  }
  return ExitStatus::done;
}

ExitStatus exact_command(const Arguments& arguments) {
  return solve_and_write(arguments, [](const Case& problem) {
    const StageTimer timer("exact");
    return exact_solution(problem);
  });
}

ExitStatus validate_command(const Arguments& arguments) {
  const PetscSession petsc(arguments.petsc_options);
  return validate(MPI_COMM_WORLD) ? ExitStatus::done : ExitStatus::failed;
}

ExitStatus version_command() {
  for (const auto& [name, version] : all_versions()) {
    log_line(fmt::format("{} {}", name, version));
  }
  return ExitStatus::done;
}

}  // namespace equipot
