#include "equipot/head/eeg/eeg_study.h"

#include <algorithm>
#include <optional>

#include "equipot/base/timer.h"
#include "equipot/fem/fields.h"
#include "equipot/head/eeg/eeg_results.h"
#include "equipot/head/eeg/electrode_sketch.h"
#include "equipot/head/eeg/head_response.h"
#include "equipot/head/head_size.h"
#include "equipot/head/meg/meg_lead_field.h"
#include "equipot/model/frequency_step.h"
#include "equipot/model/magnetics.h"

namespace equipot {
namespace {

/// The factors by which the next step is expected to lower the error, in smooth heads and in those with
/// edges. They only decide when all electrodes are solved for in place of their sketch.
constexpr double smooth_gain = 0.35;
constexpr double rough_gain = 0.4;

/// In spheres, a relative residual was seen to leave errors of 0.3 to 0.6 times its size. So a source's
/// change counts as at least this part of it, unless that would raise the largest.
constexpr double change_per_residual = 0.6;
/// A sketched run may end with the first step's residual, which then makes the error of most sources. For 95
/// % of them to be covered, the change must count as more. Fitted to true errors in four and five shells.
constexpr double sketched_change_per_residual = 2.5;

/// The residuals of electrodes' solves in a smooth head, as parts of the tolerance. With the W-cycle they
/// leave a median error of less than half their size, and a worst of two to three times. The first serves
/// every step. The second is for a last step that solves for all electrodes, and whose sketch is compared
/// with one of the first kind.
constexpr double sketch_residual_share = 0.03;
constexpr double loose_residual_share = 0.2;
/// Those ratios hold only if an iteration shrinks the residual to this part. Among hanging nodes or in a very
/// anisotropic brain it does not, and the worst error was 25 times the residual.
constexpr double fast_contraction = 0.1;

/// In a real head, the residual of an electrode's solve leaves errors of about a third of its size, so this
/// part of the tolerance will do. A dipole's load mostly cancels, and needs a far smaller one.
constexpr double electrode_residual_share = 0.05;

class EegStudy final : public Study {
 public:
  EegStudy(const Case& input, std::shared_ptr<const HeadModel> model, Tasks& tasks)
      : input_(input),
        model_(std::move(model)),
        tasks_(tasks),
        way_(choose_eeg_way(input, tasks)),
        frequencies_(frequencies_to_solve(input)),
        head_(input, *model_) {
    if (has_meg(input)) {
      meg_.emplace(input, head_, tasks, way_.shares.positions, [this]() -> Problem& {
        set_up(0);
        return problem_.value();
      });
    }
  }

  std::pair<int, int> degrees() const override { return model_->degrees(); }

  double shrinkage() const override { return model_->shrinkage(); }

  Edges edges() const override { return edges_of_head(input_, *model_); }

  ProblemSize size(const Discretisation& step) override {
    return forecast_eeg(input_, {tasks_.comm(), head_.forecast(step.refinement), step.degree, request(step)},
                        way_.right_hand_sides, way_.solves_sources);
  }

  double compute(const Discretisation& discretisation, Report& report) override {
    problem_.reset();
    step_ = discretisation;
    if (step_.steps_before > 0 && sketches_smooth_reciprocity()) {
      // One iteration is spared, since rounding may have called for it.
      converges_fast_ = (step_.steps_before == 1 || converges_fast_) &&
                        std::pow(fast_contraction, report.iterations - 1) >= sketch_residual();
    }
    is_loose_ = converges_fast_ && is_likely_last(report) && !std::exchange(was_loose_, true);
    report.solver = solver_name(request(step_).kind);
    std::vector<double> changes;
    const auto add_changes = [&](const Array& now, const Array& before, const Share& sensors) {
      add_eeg_changes(input_, way_.shares.positions, model_->radius(), now, before, sensors, changes);
    };
    if (way_.is_sketched) {
      results_ = {};
      Array before =
          std::exchange(sketch_, is_likely_last(report) ? sketch_from_all(report) : compute_sketch(report));
      add_changes(sketch_, before, Share(sketch_loads));
      compare_over_two_steps(sketch_, std::move(before), Share(sketch_loads));
    } else if (way_.right_hand_sides > 0) {
      Results before = std::exchange(results_, {});
      solve_all(report);
      add_changes(results_.electrodes, before.electrodes, way_.shares.electrodes);
      add_changes(results_.points, before.points, way_.shares.points);
      compare_over_two_steps(results_.electrodes, std::move(before.electrodes), way_.shares.electrodes);
    }
    if (meg_) {
      meg_->compute(step_, is_likely_last(report), report, changes);
    }
    if (edges() == Edges::none) {
      allow_for_residual(changes);
    }
    report.source_changes = std::move(changes);
    return quantile_of(report.source_changes, 1, way_.shares.positions.comm());
  }

  Share source_share() const override { return way_.shares.positions; }

  std::vector<double> two_step_changes() const override { return two_step_changes_; }

  void focus_on(const std::vector<double>& source_errors) override {
    head_.focus_on(source_errors, way_.shares.positions);
  }

  Results finish() override {
    if (way_.is_sketched && results_.electrodes.empty()) {
      Report of_all_electrodes;
      solve_all(of_all_electrodes);
    }
    sketch_ = older_ = {};
    shape_eeg_results(input_, way_.shares, results_);
    if (meg_) {
      meg_->finish(step_, results_);
    }
    if (input_.output.fields) {
      if (std::exchange(is_loose_, false)) {
        problem_.reset();  // The field of a dipole needs the smaller residual.
      }
      set_up(0);
      const auto [solution, subtracted] = response().solve_source(*problem_, input_.output.field_source);
      const auto material = [&](int cell) { return model_->material(head_.mesh(), cell); };
      const Space& space = problem_->space();
      problem_.reset();  // The samples of millions of cells need its memory.
      results_.fields = sample_fields(space, tissue_medium(input_, *model_, head_.mesh(), frequencies_[0]),
                                      solution, {{&subtracted}, material, {}});
    }
    return std::move(results_);
  }

 private:
  void solve_all(Report& report) {
    results_ = collect_eeg_results(input_, way_.shares, compute_responses(report));
  }

  /// Whether the steps are taken on a sketch of a smooth head, and end with one solve for each electrode, by
  /// the multigrid and to a residual of our choice.
  bool sketches_smooth_reciprocity() const {
    const bool is_multigrid =
        input_.solver.kind == SolverKind::automatic || input_.solver.kind == SolverKind::multigrid;
    return way_.is_sketched && !way_.solves_sources && edges() == Edges::none && !meg_ && is_multigrid &&
           !input_.solver.tolerance;
  }

  /// At deep sources the elements are so good that the iteration leaves most of the error.
  void allow_for_residual(std::vector<double>& changes) const {
    if (is_loose_) {
      // The estimate takes a change for the larger error of the step before. As far as the loose iteration
      // may have caused it, it is the error of this step.
      for (double& change : changes) {
        change = std::max(change, sketched_change_per_residual * std::min(change, loose_residual()));
      }
    }
    const double share =
        way_.is_sketched && !converges_fast_ ? sketched_change_per_residual : change_per_residual;
    const double least =
        std::min(share * request(step_).tolerance, quantile_of(changes, 1, way_.shares.positions.comm()));
    for (double& change : changes) {
      change = std::max(change, least);
    }
  }

  double sketch_residual() const { return sketch_residual_share * input_.accuracy.tolerance; }
  double loose_residual() const { return loose_residual_share * input_.accuracy.tolerance; }

  /// Only fitted meshes are unrelated from step to step. Points and MEG would enter the changes too.
  void compare_over_two_steps(const Array& now, Array before, const Share& sensors) {
    two_step_changes_.clear();
    if (model_->degrees().first == model_->degrees().second && input_.points.empty() && !meg_) {
      if (const Array older = std::exchange(older_, std::move(before)); !older.empty()) {
        add_eeg_changes(input_, way_.shares.positions, model_->radius(), now, older, sensors,
                        two_step_changes_);
      }
    }
  }

  /// Whether the estimate of the step before promises that this one will meet the tolerance.
  bool is_likely_last(const Report& report) const {
    const double gain = edges() == Edges::none ? smooth_gain : rough_gain;
    return step_.steps_before >= 2 &&
           gain * report.estimated_error.value_or(HUGE_VAL) <= input_.accuracy.tolerance;
  }

  /// Solves for all electrodes, and sketches their results. The residual may be as large as at the first
  /// step, since the error that it leaves shows in the change from the step before. Not so with MEG,
  /// whose lead field is a small difference of two terms. Where the multigrid is slow, it shrinks once.
  Array sketch_from_all(Report& report) {
    const int shrinkings = sketches_smooth_reciprocity() && !converges_fast_ ? 1 : 0;
    step_.steps_before = step_.is_graded || meg_ ? step_.steps_before : shrinkings;
    solve_all(report);
    return sketch_of(input_.electrodes, way_.shares.electrodes, results_.electrodes.real);
  }

  /// Loads x sources.
  Array compute_sketch(Report& report) {
    Array sketch;
    const auto solve = [&](std::size_t /*task*/, Report& figures) {
      set_up(0);
      std::vector<double> values = response().compute_sketch(*problem_);
      describe_problem(*problem_, figures);
      return values;
    };
    const auto take = [&](std::size_t /*task*/, const std::vector<double>& values) {
      sketch = HeadResponse::unpack_sketch(values);
    };
    tasks_.run({step_, "blocks of solves", 1, solve, take, way_.has_new_keys, 0, way_.shares.positions},
               report);
    return sketch;
  }

  SolverRequest request(const Discretisation& step) const {
    SolverRequest wanted = solver_request(input_, SolverKind::multigrid, step);
    wanted.is_read_afar = sketches_smooth_reciprocity();
    if (converges_fast_) {
      wanted.tolerance = std::max(wanted.tolerance, sketch_residual());
    }
    if (step.is_graded && !way_.solves_sources && !meg_ && input_.frequencies.empty() &&
        !input_.accuracy.is_pinned() && !input_.solver.tolerance) {
      wanted.tolerance = std::max(wanted.tolerance, electrode_residual_share * input_.accuracy.tolerance);
    }
    return wanted;
  }

  HeadResponse& response() {
    if (head_.select(step_.refinement) || !response_) {
      const StageTimer timer("mesh");
      response_.emplace(input_, way_, *model_, head_);
    }
    return *response_;
  }

  /// One for each frequency. A task is one batch of right-hand sides at one frequency.
  std::vector<Array> compute_responses(Report& report) {
    std::vector<Array> responses(frequencies_.size());
    const std::size_t batches = Batch::count(way_.right_hand_sides, !input_.frequencies.empty());
    bool is_prepared = false;
    const auto solve = [&](std::size_t task, Report& figures) {
      if (!std::exchange(is_prepared, true)) {
        HeadResponse& meshed = response();
        meshed.set_continuation(model_->continuation(head_.locator(), step_.refinement, step_.degree));
      }
      set_up(task / batches);
      std::vector<double> values = response().compute(*problem_, task % batches);

      describe_problem(*problem_, figures);
      return values;
    };
    const auto take = [&](std::size_t task, const std::vector<double>& values) {
      HeadResponse::unpack(input_, way_, task % batches, values, responses[task / batches]);
    };
    tasks_.run({step_, "blocks of solves", responses.size() * batches, solve, take, way_.has_new_keys, 0,
                way_.task_share()},
               report);
    return responses;
  }

  /// Builds the medium and the problem for one of the frequencies, or for direct current, unless they are
  /// there.
  void set_up(std::size_t index) {
    if (problem_ && frequency_index_ == index) {
      return;
    }
    problem_.reset();
    frequency_index_ = index;
    response();
    medium_ = head_medium(input_, *model_, head_.mesh(), frequencies_[index]);
    SolverRequest wanted = request(step_);
    if (is_loose_) {
      wanted.tolerance = std::max(wanted.tolerance, loose_residual());
    }
    problem_.emplace(head_.spaces(), step_.degree, medium_, wanted);
  }

  const Case& input_;
  std::shared_ptr<const HeadModel> model_;
  Tasks& tasks_;
  EegWay way_;
  std::vector<double> frequencies_;
  MeshedHead head_;
  std::optional<HeadResponse> response_;
  Discretisation step_;
  bool converges_fast_ = false;  // At all steps so far. It implies sketches_smooth_reciprocity().
  // Only the first step that solves for all electrodes is loose. The errors of two such could cancel in their
  // change.
  bool is_loose_ = false, was_loose_ = false;
  std::size_t frequency_index_ = 0;
  Medium medium_;
  std::optional<Problem> problem_;
  std::optional<MegLeadField> meg_;
  Array sketch_;
  Array older_;  // The sketch, or the potentials of the electrodes, of the step before.
  std::vector<double> two_step_changes_;
  Results results_;
};

}  // namespace

std::unique_ptr<Study> make_eeg_study(const Case& input, std::shared_ptr<const HeadModel> model,
                                      Tasks& tasks) {
  return std::make_unique<EegStudy>(input, std::move(model), tasks);
}

}  // namespace equipot
