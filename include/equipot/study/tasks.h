// Long work as independent tasks: shared over groups of ranks, stored as they finish, and stopped in between.
#pragma once

#include <mpi.h>

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "equipot/base/share.h"
#include "equipot/study/accuracy.h"

namespace equipot {

class Checkpoint;

/// A task's record is its values, followed by the cells, unknowns and iterations of its report.
constexpr std::size_t figures_in_record = 3;

struct RunControl {
  std::filesystem::path checkpoint;  ///< Empty for none.
  bool resume = false;
  std::optional<double> time_limit;  ///< Seconds, as the timers' total counts them.
  bool leaves_parts = false;  ///< Large results stay divided among the ranks, as the writers can take them.
};

/// The tasks of one discretisation. Their number and meaning must not depend on the number of ranks.
struct Stage {
  Discretisation discretisation;
  std::string what;  ///< Names the tasks in the progress report, in the plural.
  std::size_t count = 0;

  /// Collective over one group, which gets neighbouring tasks in rising order. It returns the same numbers on
  /// all ranks of the group, and sets the report's cells, unknowns and iterations. A group may get no task at
  /// all, so meshes and solvers are built in here, when first needed.
  std::function<std::vector<double>(std::size_t task, Report& report)> compute;
  /// Called once for each task on every rank of every group, in any order. It must not communicate.
  std::function<void(std::size_t task, const std::vector<double>& values)> take;
  /// Set where release 0.2 stored other tasks for the same discretisation, which must not be taken for these.
  bool has_new_keys = false;
  /// Stages that may have the same discretisation and count, but other tasks, differ in this.
  int series = 0;
  /// Unless it is whole, `compute` returns what Share::pack gave each rank, and `take` gets the sums for this
  /// rank's items alone. It is a share over all groups.
  Share share{};
  /// Of a sequel: whether the stored task before it has brought its results too.
  std::function<bool(std::size_t task)> is_known{};
};

/// A study lives on comm(), as if its group were alone, and hands its work to run(). Every member that
/// communicates is collective over all groups, and throws alike on all.
class Tasks {
 public:
  /// There are no more groups than ranks. Throws InputError for a checkpoint that does not fit the case.
  Tasks(const Case& input, MPI_Comm world, int groups = 1, RunControl control = {});
  ~Tasks();
  Tasks(const Tasks&) = delete;
  Tasks& operator=(const Tasks&) = delete;

  MPI_Comm comm() const { return comm_; }
  MPI_Comm world() const { return world_; }
  int group() const { return group_; }
  int groups() const { return static_cast<int>(leaders_.size()); }

  /// Replays the stored tasks and computes the others. The report gets the most cells, unknowns and
  /// iterations of any. Throws Interrupted on a signal or at the time limit.
  ///
  /// The `sequels` have as many tasks, and series of their own. A group computes one of their tasks only just
  /// after the same task of `stage`, so they can hand over its further results, each in another share.
  void run(const Stage& stage, Report& report, const std::vector<Stage>& sequels = {});

  /// Keeps the stored tasks of studies that run one after another apart. The first has the number 0.
  void begin_study(int number) { study_ = number; }

  /// Whether the checkpoint has tasks of steps that were not graded (see Discretisation).
  bool has_ungraded_tasks() const;

  /// Runs the step, and makes one group's InputError or RunError that of all.
  void together(const std::function<void()>& step);

 private:
  void with_file(const std::function<void()>& use);
  void with_checkpoint(const std::function<void(Checkpoint&)>& use);
  void open_checkpoint(const Case& input);
  std::vector<bool> stored_tasks(const Stage& stage);
  void store(const Stage& stage, std::size_t task, const std::vector<double>& record, bool is_short_run);
  std::vector<double> load(const Stage& stage, std::size_t task);
  void run_round(const Stage& stage, const std::vector<std::optional<std::size_t>>& tasks,
                 const std::vector<bool>& is_stored, Report& report);
  void stop_if_asked(const Stage& stage, std::size_t done);

  MPI_Comm world_;
  MPI_Comm comm_;
  int group_ = 0;
  int study_ = 0;
  std::vector<int> leaders_;  // The first rank of each group.
  RunControl control_;
  std::unique_ptr<Checkpoint> checkpoint_;  // On rank 0.
  std::optional<double> round_seconds_;     // Of the last round.
  bool has_failed_ = false;
};

}  // namespace equipot
