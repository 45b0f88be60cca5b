#include "equipot/borehole/galvanic/log_study.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "equipot/base/log.h"
#include "equipot/base/memory.h"
#include "equipot/borehole/galvanic/log_plan.h"
#include "equipot/borehole/galvanic/log_records.h"
#include "equipot/borehole/galvanic/logging_tool.h"
#include "equipot/borehole/galvanic/sensitivity_log.h"
#include "equipot/borehole/galvanic/spontaneous_potential.h"
#include "equipot/borehole/galvanic/stream_function.h"

namespace equipot {
namespace {

/// The case's borehole, changed as far as the mesh needs.
Borehole meshable_model(const Case& input) {
  Borehole borehole = std::get<Borehole>(input.geometry);
  if (borehole.dip == 0 && !borehole.force_3d) {
    // No direction is up-dip, and this one makes the model a mirror image of itself.
    borehole.tool.azimuth = 0;
  }
  if (const double change = limit_wall_slope(borehole); change > 1e-9) {
    log_warning(fmt::format(
        "the wall is in places nearly as steep to the axis as the beds are, which the mesh cannot follow. "
        "The caliper "
        "was smoothed there by up to {:.3g} {} of diameter; the estimated error does not cover that",
        change / input.length_unit.metres, input.length_unit.name));
  }
  return borehole;
}

std::unique_ptr<LoggingTool> make_logging_tool(const Borehole& model) {
  return model.tool.arrays.empty() ? make_mandrel_tool(model) : make_point_tool(model);
}

class LogStudy final : public Study {
 public:
  LogStudy(const Case& input, Tasks& tasks)
      : input_(input),
        tasks_(tasks),
        tool_(make_logging_tool(meshable_model(input))),
        plan_(input, *tool_,
              input.solver.memory_limit.value_or(usable_memory(tasks.world())) / tasks.groups()) {}

  std::pair<int, int> degrees() const override {
    constexpr double rounding = 0.01;  // So that 1e-3 has three digits.
    const auto digits = static_cast<int>(rounding - std::log10(input_.accuracy.tolerance));
    return {std::clamp(plan_.is_axisymmetric() ? digits : digits - 1, tool_->lowest_degree(),
                       highest_first_degree),
            Accuracy::highest_degree};
  }

  // Where beds meet the wall, or in three dimensions the circle that stands for it.
  Edges edges() const override {
    const Borehole& model = tool_->model();
    return model.beds.size() == 1 || (plan_.is_axisymmetric() && model.caliper.empty()) ? Edges::none
                                                                                        : Edges::mild;
  }

  ProblemSize size(const Discretisation& step) override { return plan_.size(step); }

  // Task 0 calibrates the tool in a uniform medium, and each other task is one window.
  double compute(const Discretisation& step, Report& report) override {
    step_ = step;
    window_.reset();
    const std::vector<double> sp_before = std::move(log_.sp);
    log_ = LogRecords(depths().size(), tool_->model().extras.spontaneous_potential);
    // The field's window comes last, so that its solver is still there at the end.
    const auto window_of = [&](std::size_t task) { return (task + plan_.field_window()) % plan_.windows(); };
    std::vector<double> uniform;
    const auto compute_task = [&](std::size_t task, Report& figures) {
      return task == 0 ? calibrate() : measure(window_of(task), figures);
    };
    const auto take = [&](std::size_t task, const std::vector<double>& values) {
      if (task == 0) {
        uniform = values;
      } else {
        log_.unpack(plan_.starts()[window_of(task)], plan_.starts()[window_of(task) + 1], values);
      }
    };
    tasks_.run({step, "windows of depths", plan_.windows() + 1, compute_task, take, has_new_keys()}, report);
    report.solver = solver_name(plan_.request(step).kind);
    return std::max(update_curves(uniform), spontaneous_change(tool_->model().beds, sp_before, log_.sp));
  }

  Results finish() override {
    Results results;
    results.curves = curves_;
    const auto window = [this]() -> LogWindow& { return open(plan_.field_window()); };
    const FinishedLog log{log_.records,         step_,
                          plan_.field_index(),  plan_.depths_of(plan_.field_window()).front(),
                          input_.output.fields, window};
    tool_->conclude(log, results);
    const LogExtras& extras = tool_->model().extras;
    if (extras.spontaneous_potential) {
      Array millivolts({log_.sp.size()});
      std::transform(log_.sp.begin(), log_.sp.end(), millivolts.real.begin(),
                     [](double volts) { return 1e3 * volts; });
      results.datasets.push_back({"/log/sp", "mV", std::move(millivolts)});
    }
    if (extras.sensitivities != LogExtras::Depths::none) {
      add_sensitivities(
          *tool_, log, plan_.starts(), [this](std::size_t k) -> LogWindow& { return open(k); },
          input_.length_unit, results);
    }
    if (extras.stream_function) {
      add_stream_function(tasks_.comm(), *tool_, log, results);
    }
    return results;
  }

 private:
  const std::vector<double>& depths() const { return tool_->model().depths; }

  /// See Stage::has_new_keys. Up to release 0.2, mud curves, washouts that reach an invasion front and
  /// distant electrodes were discretised in another way.
  bool has_new_keys() const {
    const bool has_gaps = !tool_->grid_request({0, 0}, step_).gaps.empty();
    return has_gaps || mud_varies(tool_->model()) || wall_reaches_fronts(tool_->model());
  }

  std::vector<double> calibrate() {
    SolverRequest request = plan_.request(step_);
    request.kind = SolverKind::dissection;
    return tool_->uniform_readings(tasks_.comm(), step_, request);
  }

  std::vector<double> measure(std::size_t index, Report& figures) {
    LogWindow& window = open(index);
    const std::vector<double> visited = plan_.depths_of(index);
    std::vector<double> measured = tool_->measure(window, visited, step_);
    const std::vector<double> sp = tool_->model().extras.spontaneous_potential
                                       ? spontaneous_potential(window, visited)
                                       : std::vector<double>();
    figures.cells = window.mesh().global_cell_count();
    figures.unknowns = window.problem().space().unknowns();
    figures.iterations = window.problem().iterations();
    return LogRecords::pack(std::move(measured), sp);
  }

  LogWindow& open(std::size_t window) {
    if (!window_ || window != open_window_) {
      window_.emplace(tasks_.comm(), tool_->model(), plan_.grid(window, step_), step_, plan_.request(step_));
      open_window_ = window;
    }
    return *window_;
  }

  /// Turns the readings into apparent resistivities. Returns the largest relative change of any reading.
  double update_curves(const std::vector<double>& uniform) {
    const std::vector<Curve> before = std::exchange(curves_, {});

    double largest = 0;
    for (const std::string& name : tool_->curve_names()) {
      const std::size_t index = curves_.size();
      Curve& curve = curves_.emplace_back(Curve{name, {}, 1 / uniform[index]});
      for (std::size_t k = 0; k < depths().size(); ++k) {
        const double value = curve.resistivity.emplace_back(log_.reading(k, index) / uniform[index]);
        const double change = before.empty() ? 0 * value : std::abs(before[index].resistivity[k] / value - 1);
        largest = change > largest || std::isnan(change) ? change : largest;
      }
    }
    return largest;
  }

  const Case& input_;
  Tasks& tasks_;

  std::unique_ptr<LoggingTool> tool_;
  LogPlan plan_;
  std::size_t open_window_ = 0;
  Discretisation step_;
  std::optional<LogWindow> window_;
  LogRecords log_;
  std::vector<Curve> curves_;
};

}  // namespace

std::unique_ptr<Study> make_log_study(const Case& input, Tasks& tasks) {
  return std::make_unique<LogStudy>(input, tasks);
}

}  // namespace equipot
