#include "equipot/head/eeg/eeg_study.h"

#include <algorithm>
#include <optional>

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/fields.h"
#include "equipot/head/eeg/electrode_sketch.h"
#include "equipot/head/eeg/head_response.h"
#include "equipot/model/frequency_step.h"
#include "equipot/solver/cost.h"

namespace equipot {
namespace {

/// A mesh, with all that depends on it but not on the degree.
struct MeshedHead {
  MeshedHead(const Case& input, const HeadModel& model, int level)
      : refinement(level), mesh(model.make_mesh(level)), spaces(*mesh), response(input, model, spaces) {}

  int refinement;
  std::unique_ptr<Mesh> mesh;
  Spaces spaces;
  HeadResponse response;
};

/// Appends some rows of a response to a result.
void append_rows(Array& response, std::size_t first, std::size_t count, Array& result) {
  const auto append = [&](std::vector<double>& from, std::vector<double>& to) {
    if (to.empty() && count == response.shape[0]) {
      to = std::move(from);
    } else if (!from.empty()) {
      to.insert(to.end(), from.data() + first * response.shape[1],
                from.data() + (first + count) * response.shape[1]);
    }
  };
  append(response.real, result.real);
  append(response.imaginary, result.imaginary);
}

class HeadStudy final : public Study {
 public:
  HeadStudy(const Case& input, std::unique_ptr<HeadModel> model, Tasks& tasks)
      : input_(input), model_(std::move(model)), tasks_(tasks), frequencies_(frequencies_to_solve(input)) {}

  std::pair<int, int> degrees() const override { return model_->degrees(); }

  Edges edges() const override {
    return std::holds_alternative<Anatomy>(input_.geometry) ? Edges::rough : Edges::none;
  }

  ProblemSize size(const Discretisation& discretisation) override {
    const MeshedHead& head = head_ ? *head_ : meshed(0);
    const bool is_complex = !input_.frequencies.empty();
    const double cells = static_cast<double>(head.mesh->global_cell_count()) *
                         std::pow(8.0, discretisation.refinement - head.refinement);
    const SolverLoad load{request(discretisation).kind,
                          head.mesh->reference(),
                          cells,
                          discretisation.degree,
                          lanes_for(HeadResponse::solve_count(input_) * (is_complex ? 2 : 1)),
                          is_complex};
    // Each rank holds the results of this step and of the one before.
    const std::size_t numbers = (input_.electrodes.sensors.size() + input_.points.size()) *
                                input_.dipoles.source_count() * frequencies_.size() * (is_complex ? 2 : 1);
    const double held = 20.0 * static_cast<double>(numbers);
    const std::size_t tasks = HeadResponse::block_count(input_) * frequencies_.size();
    return {cells, forecast_unknowns(load), forecast_bytes(load) + held * size_of(tasks_.comm()), held,
            static_cast<double>(tasks)};
  }

  double compute(const Discretisation& discretisation, Report& report) override {
    problem_.reset();
    step_ = discretisation;
    report.solver = solver_name(request(step_).kind);
    if (is_worth_sketching(input_)) {
      results_ = {};
      const Array before =
          std::exchange(sketch_, is_likely_last(report) ? sketch_from_all(report) : compute_sketch(report));
      return largest_change(sketch_, before, most_lanes);
    }
    const Results before = std::exchange(results_, {});
    compute_results(report);
    return std::max(largest_change(results_.electrodes, before.electrodes, input_.electrodes.sensors.size()),
                    largest_change(results_.points, before.points, input_.points.size()));
  }

  Results finish() override {
    if (is_worth_sketching(input_) && results_.electrodes.empty()) {
      Report of_all_electrodes;
      compute_results(of_all_electrodes);
    }
    results_.electrodes.shape = shape(input_.electrodes.sensors.size());
    results_.points.shape = shape(input_.points.size());
    publish_frequency_derivatives(input_, results_);
    if (input_.output.fields) {
      set_up(0);
      Block<double> solution;
      const Subtraction subtracted =
          head_->response.solve_source(*problem_, input_.output.field_source, solution);
      const auto material = [&](int cell) { return model_->material(*head_->mesh, cell); };
      const Space& space = problem_->space();
      problem_.reset();  // The samples of millions of cells need its memory.
      results_.fields = sample_fields(space, medium_, solution, {{&subtracted}, material, {}});
    }
    return std::move(results_);
  }

 private:
  void compute_results(Report& report) {
    const std::size_t electrodes = input_.electrodes.sensors.size();
    for (Array& response : compute_responses(report)) {
      const StageTimer timer("evaluation");
      for (std::vector<double>* part : {&response.real, &response.imaginary}) {
        if (electrodes > 0 && !part->empty()) {
          apply_reference(input_.electrodes, part->data(), response.shape[1]);
        }
      }
      append_rows(response, 0, electrodes, results_.electrodes);
      append_rows(response, electrodes, input_.points.size(), results_.points);
      response = {};
    }
    take_frequency_differences(input_, results_);
  }

  /// Whether the estimate of the step before promises that this one will meet the tolerance.
  bool is_likely_last(const Report& report) const {
    const double gain = edges() == Edges::none ? 0.35 : 0.7;
    return step_.steps_before >= 2 &&
           gain * report.estimated_error.value_or(HUGE_VAL) <= input_.accuracy.tolerance;
  }

  /// The sketch of all electrodes' results. They need no smaller a residual than the first step: what that
  /// leaves shows in the change from the step before.
  Array sketch_from_all(Report& report) {
    step_.steps_before = 0;
    compute_results(report);
    return sketch_of(input_.electrodes, results_.electrodes.real);
  }

  /// Loads x sources.
  Array compute_sketch(Report& report) {
    const std::size_t sources = input_.dipoles.source_count();
    Array sketch({most_lanes, sources});
    const auto solve = [&](std::size_t /*task*/, Report& figures) {
      set_up(0);
      std::vector<double> values = head_->response.compute_sketch(*problem_);
      describe(figures);
      return values;
    };
    const auto take = [&](std::size_t /*task*/, const std::vector<double>& values) {
      for (std::size_t k = 0; k < values.size(); ++k) {
        sketch.real[k % most_lanes * sources + k / most_lanes] = values[k];
      }
    };
    tasks_.run({step_, "blocks of solves", 1, solve, take}, report);
    return sketch;
  }

  void describe(Report& figures) const {
    figures.cells = head_->mesh->global_cell_count();
    figures.unknowns = problem_->space().unknowns();
    figures.iterations = problem_->iterations();
  }

  SolverRequest request(const Discretisation& step) const {
    return solver_request(input_, SolverKind::multigrid, step);
  }

  MeshedHead& meshed(int refinement) {
    if (!head_ || head_->refinement != refinement) {
      const StageTimer timer("mesh");
      head_.emplace(input_, *model_, refinement);
    }
    return *head_;
  }

  /// One for each frequency. A task is one block of solves at one frequency.
  std::vector<Array> compute_responses(Report& report) {
    std::vector<Array> responses(frequencies_.size());
    const std::size_t blocks = HeadResponse::block_count(input_);
    bool is_prepared = false;
    const auto solve = [&](std::size_t task, Report& figures) {
      if (!std::exchange(is_prepared, true)) {
        meshed(step_.refinement).response.prepare(model_->continuation(step_.refinement, step_.degree));
      }
      set_up(task / blocks);
      std::vector<double> values = head_->response.compute(*problem_, task % blocks);
      if ((task + 1) % blocks == 0) {
        head_->response.release();
      }
      describe(figures);
      return values;
    };
    const auto take = [&](std::size_t task, const std::vector<double>& values) {
      HeadResponse::unpack(input_, task % blocks, values, responses[task / blocks]);
    };
    tasks_.run({step_, "blocks of solves", responses.size() * blocks, solve, take}, report);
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
    const Mesh& mesh = *meshed(step_.refinement).mesh;
    medium_ = head_medium(input_, *model_, mesh, frequencies_[index]);
    problem_.emplace(head_->spaces, step_.degree, medium_, request(step_));
  }

  std::vector<std::size_t> shape(std::size_t sensors) const {
    std::vector<std::size_t> extents{sensors, input_.dipoles.positions.size()};
    if (input_.dipoles.is_lead_field()) {
      extents.push_back(3);
    }
    if (input_.frequency_axis) {
      extents.insert(extents.begin(), input_.frequencies.size());
    }
    return extents;
  }

  /// Over sources and frequencies, in the 2-norm over the sensors. A potential that vanishes by symmetry has
  /// no relative error, so the norm is taken as at least a thousandth of q / (4 pi sigma R^2).
  double largest_change(const Array& now, const Array& before, std::size_t sensors) const {
    const StageTimer timer("estimate");
    const std::size_t sources = input_.dipoles.source_count();
    double largest = 0;
    for (std::size_t start = 0; start < before.size(); start += sensors * sources) {
      double best_conductor = 0;
      for (const Material& material : input_.materials) {
        const double frequency = frequencies_[start / (sensors * sources)];
        best_conductor =
            std::max(best_conductor, std::abs(conductivity_tensor(material, {}).mean() +
                                              displacement_conductivity(material.permittivity, frequency)));
      }
      const double floor = 1e-3 / (4 * pi * best_conductor * std::pow(model_->radius(), 2));
      std::vector<double> changes(sources, 0.0);
      std::vector<double> sizes(sources, 0.0);
      for (std::size_t row = start; row < start + sensors * sources; row += sources) {
        for (std::size_t source = 0; source < sources; ++source) {
          changes[source] += std::norm(now.at(row + source) - before.at(row + source));
          sizes[source] += std::norm(now.at(row + source));
        }
      }
      for (std::size_t source = 0; source < sources; ++source) {
        const double size =
            std::max(std::sqrt(sizes[source]), floor * norm(input_.dipoles.source_moment(source)));
        const double change = changes[source] == 0 ? 0 : std::sqrt(changes[source]) / size;
        largest = change > largest || std::isnan(change) ? change : largest;
      }
    }
    return largest;
  }

  const Case& input_;
  std::unique_ptr<HeadModel> model_;
  Tasks& tasks_;
  std::vector<double> frequencies_;
  std::optional<MeshedHead> head_;
  Discretisation step_;
  std::size_t frequency_index_ = 0;
  Medium medium_;
  std::optional<Problem> problem_;
  Array sketch_;
  Results results_;
};

}  // namespace

std::unique_ptr<Study> make_head_study(const Case& input, std::unique_ptr<HeadModel> model, Tasks& tasks) {
  return std::make_unique<HeadStudy>(input, std::move(model), tasks);
}

}  // namespace equipot
