#include "equipot/borehole/galvanic/log.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "equipot/base/log.h"
#include "equipot/base/memory.h"
#include "equipot/borehole/borehole_size.h"
#include "equipot/borehole/galvanic/logging_tool.h"
#include "equipot/borehole/galvanic/sensitivity_log.h"
#include "equipot/borehole/galvanic/spontaneous_potential.h"
#include "equipot/borehole/galvanic/stream_function.h"
#include "equipot/solver/cost.h"

namespace equipot {
namespace {

Borehole meshable_model(const Case& input) {
  Borehole borehole = std::get<Borehole>(input.geometry);
  if (borehole.dip == 0 && !borehole.force_3d) {
    borehole.tool.azimuth =
        0;  // No direction is up-dip, and this one makes the model a mirror image of itself.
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

bool is_iterative(SolverKind kind) {
  return kind == SolverKind::multigrid || kind == SolverKind::amg;
}

/// Runs of neighbouring depths, as the index of each one's first and then the end. They are made about equal.
std::vector<std::size_t> divide_depths(const std::vector<double>& depths, double longest) {
  const auto divide = [&](double length) {
    std::vector<std::size_t> starts{0};
    for (std::size_t k = 1; k < depths.size(); ++k) {
      if (depths[k] - depths[starts.back()] > length) {
        starts.push_back(k);
      }
    }
    starts.push_back(depths.size());
    return starts;
  };
  const std::size_t count = divide(longest).size() - 1;
  return divide(
      std::min(longest, (depths.back() - depths.front()) / static_cast<double>(count) * (1 + 1e-9)));
}

class LogStudy final : public Study {
 public:
  LogStudy(const Case& input, Tasks& tasks)
      : input_(input),
        tasks_(tasks),
        memory_(input.solver.memory_limit.value_or(usable_memory(tasks.world())) / tasks.groups()) {
    const Borehole model = meshable_model(input);
    tool_ = model.tool.arrays.empty() ? make_mandrel_tool(model) : make_point_tool(model);
    starts_ = divide_depths(depths(), tool_->window_length());
    field_index_ = depths().size() / 2;
    if (input.output.field_depth) {
      field_index_ =
          std::find(depths().begin(), depths().end(), *input.output.field_depth) - depths().begin();
    }
    field_window_ = std::upper_bound(starts_.begin(), starts_.end(), field_index_) - starts_.begin() - 1;
    if (is_iterative(input.solver.kind) && slices_cells(tool_->model())) {
      log_warning(fmt::format("{} cannot handle beds as steep as these, so the dissection solver is used",
                              solver_name(input.solver.kind)));
    }
  }

  std::pair<int, int> degrees() const override {
    const auto digits = static_cast<int>(0.01 - std::log10(input_.accuracy.tolerance));
    return {std::clamp(is_plane() ? digits : digits - 1, tool_->lowest_degree(), 5),
            Accuracy::highest_degree};
  }

  // Where beds meet the wall, or in three dimensions the circle that stands for it.
  Edges edges() const override {
    const Borehole& model = tool_->model();
    return model.beds.size() == 1 || (is_plane() && model.caliper.empty()) ? Edges::none : Edges::mild;
  }

  ProblemSize size(const Discretisation& step) override {
    const SolverLoad load = load_of(step, request(step).kind);
    return {load.cells, forecast_unknowns(load), forecast_bytes(load), 0,
            static_cast<double>(starts_.size() - 1)};
  }

  double compute(const Discretisation& step, Report& report) override {
    step_ = step;
    window_.reset();
    const std::size_t windows = starts_.size() - 1;
    // The field's window comes last, so that its solver is still there at the end.
    const auto window_of = [&](std::size_t task) { return (task + field_window_) % windows; };
    std::vector<double> uniform;
    const bool with_sp = tool_->model().extras.spontaneous_potential;
    const std::vector<double> sp_before =
        std::exchange(sp_, std::vector<double>(with_sp ? depths().size() : 0));
    const auto compute_task = [&](std::size_t task, Report& figures) {
      if (task == 0) {
        SolverRequest small = request(step);
        small.kind = SolverKind::dissection;
        return tool_->uniform_readings(tasks_.comm(), step, small);
      }
      LogWindow& window = open(window_of(task));
      std::vector<double> records = tool_->measure(window, depths_of(window_of(task)), step);
      if (with_sp) {
        const std::vector<double> sp = spontaneous_potential(window, depths_of(window_of(task)));
        records.insert(records.end(), sp.begin(), sp.end());
      }
      figures.cells = window.mesh().global_cell_count();
      figures.unknowns = window.problem().space().unknowns();
      figures.iterations = window.problem().iterations();
      return records;
    };
    const auto take = [&](std::size_t task, const std::vector<double>& values) {
      if (task == 0) {
        uniform = values;
        return;
      }
      const std::size_t first = starts_[window_of(task)];
      const std::size_t count = starts_[window_of(task) + 1] - first;
      const std::size_t length = values.size() / count - (with_sp ? 1 : 0);
      records_.resize(length * depths().size());
      std::copy_n(values.begin(), count * length, &records_[first * length]);
      if (with_sp) {
        std::copy_n(&values[count * length], count, &sp_[first]);
      }
    };
    tasks_.run({step, "windows of depths", windows + 1, compute_task, take}, report);
    report.solver = solver_name(request(step).kind);
    return std::max(update_curves(uniform), spontaneous_change(tool_->model().beds, sp_before, sp_));
  }

  Results finish() override {
    Results results;
    results.curves = curves_;
    const auto window = [this]() -> LogWindow& { return open(field_window_); };
    const FinishedLog log{
        records_, step_, field_index_, depths()[starts_[field_window_]], input_.output.fields, window};
    tool_->conclude(log, results);
    const LogExtras& extras = tool_->model().extras;
    if (extras.spontaneous_potential) {
      Array millivolts({sp_.size()});
      std::transform(sp_.begin(), sp_.end(), millivolts.real.begin(),
                     [](double volts) { return 1e3 * volts; });
      results.datasets.push_back({"/log/sp", "mV", std::move(millivolts)});
    }
    if (extras.sensitivities != LogExtras::Depths::none) {
      add_sensitivities(
          *tool_, log, starts_, [this](std::size_t k) -> LogWindow& { return open(k); }, input_.length_unit,
          results);
    }
    if (extras.stream_function) {
      add_stream_function(tasks_.comm(), *tool_, log, results);
    }
    return results;
  }

 private:
  const std::vector<double>& depths() const { return tool_->model().depths; }
  bool is_plane() const { return symmetry_of(tool_->model()) == Symmetry::rotational; }

  std::vector<double> depths_of(std::size_t window) const {
    return {depths().data() + starts_[window], depths().data() + starts_[window + 1]};
  }

  SolverLoad load_of(const Discretisation& step, SolverKind kind) const {
    const BoreholeSize size =
        forecast_size(tool_->model(), grid_of(field_window_, step), step.degree, step.refinement);
    return {kind,  {CellShape::cube, is_plane() ? 2 : 3},      size.cells, step.degree, most_lanes,
            false, LongMesh{size.unknowns, size.section_nodes}};
  }

  /// A long thin mesh factorises cheaply, and then serves its hundreds of loads fastest. The multigrid takes
  /// over if the factors do not fit, but cannot handle slices or a steep shear, and a mandrel has too many
  /// loads for it.
  SolverRequest request(const Discretisation& step) const {
    const BoreholeGrid grid = grid_of(field_window_, step);
    const bool must_factorise =
        is_plane() || grid.is_sliced || grid.shear > 2.2 || tool_->model().tool.arrays.empty();
    const bool factorises =
        must_factorise || forecast_bytes(load_of(step, SolverKind::dissection)) < 0.7 * memory_;
    SolverRequest request =
        solver_request(input_, factorises ? SolverKind::dissection : SolverKind::multigrid, step);
    if (grid.is_sliced && is_iterative(request.kind)) {
      request.kind = SolverKind::dissection;
    }
    request.double_precision = true;
    request.is_long = true;
    return request;
  }

  BoreholeGrid grid_of(std::size_t window, const Discretisation& step) const {
    const Interval visited{depths()[starts_[window]], depths()[starts_[window + 1] - 1]};
    return make_borehole_grid(tool_->model(), tool_->grid_request(visited, step));
  }

  LogWindow& open(std::size_t window) {
    if (!window_ || window != open_window_) {
      window_.emplace(tasks_.comm(), tool_->model(), grid_of(window, step_), step_, request(step_));
      open_window_ = window;
    }
    return *window_;
  }

  /// Returns the largest relative change of any reading.
  double update_curves(const std::vector<double>& uniform) {
    const std::vector<Curve> before = std::exchange(curves_, {});
    const std::size_t length = records_.size() / depths().size();
    double largest = 0;
    for (const std::string& name : tool_->curve_names()) {
      const std::size_t index = curves_.size();
      Curve& curve = curves_.emplace_back(Curve{name, {}, 1 / uniform[index]});
      for (std::size_t k = 0; k < depths().size(); ++k) {
        const double value = curve.resistivity.emplace_back(records_[k * length + index] / uniform[index]);
        const double change = before.empty() ? 0 * value : std::abs(before[index].resistivity[k] / value - 1);
        largest = change > largest || std::isnan(change) ? change : largest;
      }
    }
    return largest;
  }

  const Case& input_;
  Tasks& tasks_;
  double memory_;  // Of one group.
  std::unique_ptr<LoggingTool> tool_;
  std::vector<std::size_t> starts_;
  std::size_t field_index_ = 0, field_window_ = 0, open_window_ = 0;
  Discretisation step_;
  std::optional<LogWindow> window_;
  std::vector<double> records_;
  std::vector<double> sp_;
  std::vector<Curve> curves_;
};

}  // namespace

std::unique_ptr<Study> make_log_study(const Case& input, Tasks& tasks) {
  return std::make_unique<LogStudy>(input, tasks);
}

}  // namespace equipot
