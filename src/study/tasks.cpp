#include "equipot/study/tasks.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "equipot/base/assert.h"
#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/base/parallel.h"
#include "equipot/base/stop.h"
#include "equipot/base/timer.h"
#include "equipot/output/checkpoint.h"

namespace equipot {
namespace {

double elapsed_seconds() {
  return stage_seconds().at("total");
}

std::vector<double> compute_record(const Stage& stage, std::size_t task) {
  Report report;
  std::vector<double> record = stage.compute(task, report);
  record.reserve(record.size() + figures_in_record);
  record.insert(record.end(), {static_cast<double>(report.cells), static_cast<double>(report.unknowns),
                               static_cast<double>(report.iterations)});
  return record;
}

/// The record of this rank's items, from what the ranks of one group computed. The others pass nothing.
std::vector<double> collect_record(MPI_Comm world, const Share& share, std::vector<double> record) {
  std::array<double, figures_in_record> figures{};
  if (!record.empty()) {
    std::copy(record.end() - figures_in_record, record.end(), figures.begin());
    record.resize(record.size() - figures_in_record);
  }
  record = share.collect(std::move(record));
  record.reserve(record.size() + figures_in_record);
  for (const double figure : figures) {
    record.push_back(max_over(world, figure));
  }
  return record;
}

void take_record(const Stage& stage, std::size_t task, std::vector<double> record, Report& report) {
  EQUIPOT_ASSERT(task < stage.count && record.size() >= figures_in_record);
  const auto figures = record.end() - figures_in_record;
  report.cells = std::max(report.cells, static_cast<std::int64_t>(figures[0]));
  report.unknowns = std::max(report.unknowns, static_cast<std::int64_t>(figures[1]));
  report.iterations = std::max(report.iterations, static_cast<int>(figures[2]));
  record.erase(figures, record.end());
  stage.take(task, record);
}

}  // namespace

Tasks::Tasks(const Case& input, MPI_Comm world, int groups, RunControl control)
    : world_(world), comm_(world), control_(std::move(control)) {
  open_checkpoint(input);
  // Neighbouring ranks form a group, since they are the likeliest to share a machine.
  const std::int64_t ranks = size_of(world);
  const std::int64_t count = std::min<std::int64_t>(groups, ranks);
  for (int group = 0; group < count; ++group) {
    leaders_.push_back(static_cast<int>(group * ranks / count));
    group_ = leaders_.back() <= rank_of(world) ? group : group_;
  }
  if (count > 1) {
    MPI_Comm_split(world, group_, 0, &comm_);
  }
}

Tasks::~Tasks() {
  if (comm_ != world_) {
    MPI_Comm_free(&comm_);
  }
}

void Tasks::together(const std::function<void()>& step) {
  std::string failure;  // The first letter gives the kind.
  try {
    step();
  } catch (const InputError& error) {
    failure = std::string("I") + error.what();
  } catch (const RunError& error) {
    failure = std::string("R") + error.what();
  }
  // A group that fails early shares it in the others' next call, which may lie inside their step.
  if (!has_failed_) {
    failure = first_message(world_, failure);
  }
  if (failure.empty()) {
    return;
  }
  has_failed_ = true;
  if (failure[0] == 'I') {
    throw InputError(failure.substr(1));
  }
  throw RunError(failure.substr(1));
}

/// Each group does its one task, if it has one, and then all learn all results.
void Tasks::run_round(const Stage& stage, const std::vector<std::optional<std::size_t>>& tasks,
                      const std::vector<bool>& is_stored, Report& report) {
  const double start = elapsed_seconds();
  std::vector<double> own;
  std::optional<StageTimer> timer;
  together([&] {
    if (tasks[group_]) {
      own = compute_record(stage, *tasks[group_]);
    }
    timer.emplace("tasks");
  });
  const double now = elapsed_seconds();
  *round_seconds_ += now - start;
  for (int group = 0; group < groups(); ++group) {
    if (!tasks[group] || is_stored[*tasks[group]]) {
      continue;
    }
    std::vector<double> record = group == group_ ? std::exchange(own, {}) : std::vector<double>();
    if (!stage.share.is_whole()) {
      record = collect_record(world_, stage.share, std::move(record));
    } else if (groups() > 1) {
      broadcast_numbers(world_, leaders_[group], record);
    }
    constexpr double short_run_seconds = 10;
    store(stage, *tasks[group], record, now < short_run_seconds);
    take_record(stage, *tasks[group], std::move(record), report);
  }
}

void Tasks::stop_if_asked(const Stage& stage, std::size_t done) {
  std::string reason;
  if (const char* name = stop_signal()) {
    reason = fmt::format("on {}", name);
  } else if (control_.time_limit && round_seconds_ &&
             elapsed_seconds() + *round_seconds_ > *control_.time_limit) {
    // Not before the first round, so that a chain of runs ends however short each is.
    reason = "at the time limit";
  }
  reason = first_message(world_, reason);
  if (!reason.empty()) {
    with_checkpoint([](Checkpoint& checkpoint) { checkpoint.flush_to_disk(); });
    throw Interrupted(fmt::format("stopped {}, after {} of {} {} at degree {}; add --resume to continue",
                                  reason, done, stage.count, stage.what, stage.discretisation.degree));
  }
}

void Tasks::run(const Stage& stage, Report& report, const std::vector<Stage>& sequels) {
  report.cells = report.unknowns = report.iterations = 0;
  std::vector<Stage> stages{stage};
  stages.insert(stages.end(), sequels.begin(), sequels.end());
  std::vector<std::vector<bool>> is_stored(stages.size());
  std::transform(stages.begin(), stages.end(), is_stored.begin(),
                 [&](const Stage& each) { return stored_tasks(each); });
  std::vector<std::size_t> missing;
  for (std::size_t task = 0; task < stage.count; ++task) {
    for (std::size_t k = 0; k < stages.size(); ++k) {
      if (is_stored[k].at(task)) {
        take_record(stages[k], task, load(stages[k], task), report);
      } else if (stages[k].is_known && stages[k].is_known(task)) {
        is_stored[k][task] = true;
      } else if (missing.empty() || missing.back() != task) {
        missing.push_back(task);
      }
    }
  }
  const std::size_t rounds = (missing.size() + groups() - 1) / groups();
  Progress progress(stage.what, missing.size());
  std::size_t done = 0;
  for (std::size_t round = 0; round < rounds; ++round) {
    stop_if_asked(stage, stage.count - missing.size() + done);
    std::vector<std::optional<std::size_t>> tasks(groups());
    for (std::size_t group = 0; group * rounds + round < missing.size(); ++group) {
      tasks[group] = missing[group * rounds + round];
      ++done;
    }
    round_seconds_ = 0;
    for (std::size_t k = 0; k < stages.size(); ++k) {
      run_round(stages[k], tasks, is_stored[k], report);
    }
    progress.update(done);
  }
}

}  // namespace equipot
