#include "equipot/head/tms/tms_study.h"

#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

#include "equipot/fem/fields.h"
#include "equipot/head/head_size.h"
#include "equipot/head/induced_field.h"
#include "equipot/head/map_fields.h"
#include "equipot/head/tms/target_currents.h"
#include "equipot/model/magnetics.h"

namespace equipot {
namespace {

/// The accuracy of a search is settled on at most so many of its candidates.
constexpr std::size_t most_judged_candidates = 32;
/// The share of the tolerance by which A may err at each of the currents of a search. Their errors mostly
/// cancel.
constexpr double table_error_share = 0.1;
/// It keeps the stored tasks of a search apart from those of a list of placements.
constexpr int search_series = 1;
/// The load of a dipole is far larger than the currents that it drives, and the residual is relative to the
/// load. So a search takes this share of the usual one.
constexpr double search_residual_share = 0.1;
/// A coil's load is smooth, and in a real segmentation its field errs by a fifth of the residual. So on
/// fitted meshes the residual may be this many times the usual one.
constexpr double fitted_residual_factor = 4;

/// The relative change of each of this rank's vectors, which are stored flat. Far from the coil the
/// field is weak, and of no interest to a relative accuracy of its own. So a change is measured against the
/// vector's own length, the root mean square of all lengths or `least`, whichever is largest.
std::vector<double> vector_changes(const double* now, const double* before, const Share& share,
                                   double least) {
  const std::size_t count = share.size();
  const double squares = share.sum(std::inner_product(now, now + 3 * count, now, 0.0));
  const double typical = std::max(std::sqrt(squares / static_cast<double>(share.count())), least);
  std::vector<double> changes;
  for (std::size_t k = 0; k < 3 * count; k += 3) {
    const Vec3 field(now[k], now[k + 1], now[k + 2]);
    const Vec3 gap = field - Vec3(before[k], before[k + 1], before[k + 2]);
    changes.push_back(relative_change(norm(gap), std::max(norm(field), typical)));
  }
  return changes;
}

/// What the two studies of a coil share: the head, and the problem of the present step.
class CoilStudy : public Study {
 public:
  CoilStudy(const Case& input, std::shared_ptr<const HeadModel> model, Tasks& tasks)
      : input_(input),
        tms_(*input.magnetics),
        tasks_(tasks),
        model_(std::move(model)),
        head_(input, *model_),
        share_(share_positions(input, input.maps ? 0 : count_tms_numbers(input), tasks.world())) {}

  std::pair<int, int> degrees() const final { return model_->degrees(); }
  double shrinkage() const final { return model_->shrinkage(); }
  Edges edges() const final { return edges_of_head(input_, *model_); }
  void focus_on(const std::vector<double>& point_errors) final { head_.focus_on(point_errors, share_); }

  ProblemSize size(const Discretisation& step) override {
    return forecast_tms(input_, {tasks_.comm(), head_.forecast(step.refinement), step.degree, request(step)});
  }

 protected:
  void begin(const Discretisation& step, Report& report) {
    step_ = step;
    problem_.reset();
    report.solver = solver_name(request(step).kind);
  }

  Problem& problem() {
    if (!problem_) {
      head_.select(step_.refinement);
      medium_ = head_medium(input_, *model_, head_.mesh(), 0);
      problem_.emplace(head_.spaces(), step_.degree, medium_, request(step_));
    }
    return *problem_;
  }

  /// The fields of one placement, whose u is solved for unless it is given.
  FieldSamples sample(const Placement& placement, std::optional<NodalBatch> solution) {
    const InducedFields coil(input_, std::vector{placement}, share_);
    if (!solution) {
      coil.compute(problem(), head_, 0, &solution.emplace());
    }
    problem_.reset();  // The samples of millions of cells need its memory.
    const auto material = [&](int cell) { return model_->material(head_.mesh(), cell); };
    const Medium tissues = tissue_medium(input_, *model_, head_.mesh(), 0);
    FieldSamples samples =
        sample_fields(head_.spaces().of_degree(step_.degree), tissues, solution->block(), {{}, material, {}});
    subtract_vector_potential(head_.mesh(), tissues.real, coil.potentials(), samples);
    // So far the potential, the field and the current are those of 1 A/s.
    for (FieldSamples::Attribute& attribute : samples.attributes) {
      for (float& value : attribute.values) {
        value *= attribute.on_points ? static_cast<float>(tms_.current_rate) : 1;
      }
    }
    return samples;
  }

  const Case& input() const { return input_; }
  const Magnetics& tms() const { return tms_; }
  Tasks& tasks() const { return tasks_; }
  MeshedHead& head() { return head_; }
  const Share& share() const { return share_; }

 private:
  SolverRequest request(const Discretisation& step) const {
    SolverRequest wanted = solver_request(input_, SolverKind::multigrid, step);
    if (input_.solver.tolerance || input_.accuracy.is_pinned()) {
      return wanted;
    }
    if (tms_.search) {
      constexpr double smallest_search_residual = 1e-10;
      wanted.tolerance = std::max(search_residual_share * wanted.tolerance, smallest_search_residual);
    } else if (degrees().first == degrees().second) {
      wanted.tolerance *= fitted_residual_factor;
    }
    return wanted;
  }

  const Case& input_;
  const Magnetics& tms_;
  Tasks& tasks_;
  std::shared_ptr<const HeadModel> model_;
  MeshedHead head_;
  Share share_;
  Discretisation step_;
  Medium medium_;
  std::optional<Problem> problem_;
};

/// The field at every point, with one right-hand side for each placement.
class TmsStudy final : public CoilStudy {
 public:
  using CoilStudy::CoilStudy;

  double compute(const Discretisation& step, Report& report) override {
    begin(step, report);
    solution_.reset();
    Array before = std::exchange(fields_, {});
    const InducedFields coils(input(), tms().placements, share());
    const bool is_sampled = input().output.fields && tms().placements.size() == 1;
    const auto solve = [&](std::size_t batch, Report& figures) {
      std::vector<double> values =
          coils.compute(problem(), head(), batch, is_sampled ? &solution_.emplace() : nullptr);
      describe_problem(problem(), figures);
      return values;
    };
    const auto take = [&](std::size_t batch, const std::vector<double>& values) {
      coils.unpack(batch, values, fields_);
    };
    tasks().run({step, "blocks of solves", coils.batch_count(), solve, take, false, 0, share()}, report);
    if (before.empty()) {
      return 0;
    }
    report.source_changes = changes_from(before);
    // Only fitted meshes are unrelated from step to step.
    if (degrees().first == degrees().second) {
      const Array older = std::exchange(older_, std::move(before));
      two_step_changes_ = older.empty() ? std::vector<double>() : changes_from(older);
    }
    return quantile_of(report.source_changes, 1, share().comm());
  }

  Share source_share() const override { return share(); }

  std::vector<double> two_step_changes() const override { return two_step_changes_; }

  Results finish() override {
    Results results;
    publish_tms(input(), share(), std::move(fields_), results);
    if (input().output.fields) {
      results.fields = sample(tms().placements.front(), std::move(solution_));
    }
    return results;
  }

 private:
  /// At each point, the largest of any placement.
  std::vector<double> changes_from(const Array& before) const {
    const std::size_t points = share().size();
    std::vector<double> largest(points, 0.0);
    for (std::size_t k = 0; k < tms().placements.size(); ++k) {
      const std::vector<double> changes =
          vector_changes(&fields_.real[3 * points * k], &before.real[3 * points * k], share(),
                         least_tms_norm(input(), tms().placements[k]));
      std::transform(changes.begin(), changes.end(), largest.begin(), largest.begin(),
                     [](double a, double b) { return std::max(a, b); });
    }
    return largest;
  }

  std::optional<NodalBatch> solution_;  // Of a single placement, unless a checkpoint or another group had it.
  Array fields_, older_;                // Of this step, and of the one before.
  std::vector<double> two_step_changes_;
};

/// The same at the places of maps, and at the points if there are any. One estimate covers both.
class CoilMapStudy final : public CoilStudy {
 public:
  CoilMapStudy(const Case& input, std::shared_ptr<const HeadModel> model, Tasks& tasks)
      : CoilStudy(input, std::move(model), tasks),
        fields_(input, tasks.world(), tms().placements.size(), positions_of(tms().rows)) {}

  ProblemSize size(const Discretisation& step) override {
    ProblemSize size = CoilStudy::size(step);
    fields_.add_forecast(tasks().comm(), size);
    return size;
  }

  double compute(const Discretisation& step, Report& report) override {
    begin(step, report);
    fields_.begin_step();
    const InducedFields coils(input(), tms().placements, share());
    const auto solve = [&](std::size_t batch, Report& figures) {
      NodalBatch solutions;
      coils.compute(problem(), head(), batch, &solutions);
      describe_problem(problem(), figures);
      return fields_.read(problem().space(), solutions, coils.potentials());
    };
    const auto take = [&](std::size_t batch, const std::vector<double>& values) {
      fields_.take(batch, values, -tms().current_rate);
    };
    tasks().run({step, "blocks of solves", coils.batch_count(), solve, take, false, 0, fields_.share()},
                report);
    return fields_.change();
  }

  Results finish() override {
    Results results;
    publish_tms(input(), share(), {}, results);
    publish_map_places(input(), tasks().world(), results);
    fields_.publish_fields(
        tms().has_placement_axis ? std::vector{tms().placements.size()} : std::vector<std::size_t>(),
        results);
    if (input().output.fields) {
      results.fields = sample(tms().placements.front(), {});
    }
    return results;
  }

 private:
  MapFields fields_;
};

/// The mean field over the points for every placement, by reciprocity.
class SearchStudy final : public CoilStudy {
 public:
  using CoilStudy::CoilStudy;

  double compute(const Discretisation& step, Report& report) override {
    begin(step, report);
    currents_.reset();
    const std::vector<Placement> judged = judged_candidates();
    const std::vector<double> before = std::exchange(judged_fields_, {});
    const auto solve = [&](std::size_t /*task*/, Report& figures) {
      std::vector<double> values;
      for (const Vec3& mean : currents().mean_fields(judged, table_)) {
        values.insert(values.end(), mean.components.begin(), mean.components.end());
      }
      describe_problem(problem(), figures);
      return values;
    };
    const auto take = [&](std::size_t /*task*/, const std::vector<double>& values) {
      judged_fields_ = values;
    };
    Stage stage{step, "blocks of solves", 1, solve, take};
    stage.series = search_series;
    tasks().run(stage, report);
    const double least = least_tms_norm(input(), judged.front());
    return before.empty()
               ? 0
               : quantile_of(
                     vector_changes(judged_fields_.data(), before.data(), Share(judged.size()), least), 1);
  }

  Results finish() override {
    Results results;
    const std::size_t best =
        publish_search(input(), currents().mean_fields(tms().placements, table_), results);
    if (input().output.fields) {
      results.fields = sample(tms().placements[best], {});
    }
    return results;
  }

 private:
  /// Steps of the golden ratio through the list fall in with none of its periods.
  std::vector<Placement> judged_candidates() const {
    const std::vector<Placement>& all = tms().placements;
    if (all.size() <= most_judged_candidates) {
      return all;
    }
    std::vector<Placement> some;
    for (std::size_t k = 0; k < most_judged_candidates; ++k) {
      const double share = std::fmod(static_cast<double>(k) * (std::sqrt(5.0) - 1) / 2, 1);
      some.push_back(all[static_cast<std::size_t>(share * static_cast<double>(all.size()))]);
    }
    return some;
  }

  const TargetCurrents& currents() {
    return currents_ ? *currents_ : currents_.emplace(input(), problem(), head());
  }

  PotentialTable table_{tms().coil, table_error_share* coil_tolerance(input())};
  std::optional<TargetCurrents> currents_;
  std::vector<double> judged_fields_;
};

}  // namespace

std::unique_ptr<Study> make_tms_study(const Case& input, std::shared_ptr<const HeadModel> model,
                                      Tasks& tasks) {
  if (input.magnetics->search) {
    return std::make_unique<SearchStudy>(input, std::move(model), tasks);
  }
  if (input.maps) {
    return std::make_unique<CoilMapStudy>(input, std::move(model), tasks);
  }
  return std::make_unique<TmsStudy>(input, std::move(model), tasks);
}

}  // namespace equipot
