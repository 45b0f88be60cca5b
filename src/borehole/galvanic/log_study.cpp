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
#include "equipot/model/calibration.h"
#include "equipot/model/log_passes.h"

namespace equipot {
namespace {

/// The Stage::series of logs with meshes in three dimensions. Raise it whenever those change, so that the
/// stored tasks of an earlier release are solved again.
constexpr int solid_mesh_series = 201;

std::unique_ptr<LoggingTool> make_logging_tool(const Borehole& model) {
  return model.tool.arrays.empty() ? make_mandrel_tool(model) : make_point_tool(model);
}

/// Whether, with no mud between them, a band lies on unlike beds at some depth of the log.
bool bed_boundary_crosses_band(const Borehole& model) {
  if (!beds_touch_mandrel(model)) {
    return false;
  }
  const double overhang = model.tool.radius * std::tan(model.dip);
  const auto crosses = [&](const std::array<double, 2>& band) {
    return std::any_of(model.depths.begin(), model.depths.end(), [&](double depth) {
      const Bed* first = &model.beds[bed_at(model.beds, depth + band[0] - overhang)];
      const Bed* last = &model.beds[bed_at(model.beds, depth + band[1] + overhang)];
      return std::any_of(first, last + 1, [&](const Bed& bed) {
        return bed.rt != first->rt || bed.rv != first->rv || bed.rxo != first->rxo;
      });
    });
  };
  return std::any_of(model.tool.electrodes.begin(), model.tool.electrodes.end(),
                     [&](const MetalElectrode& electrode) {
                       return std::any_of(electrode.bands.begin(), electrode.bands.end(), crosses);
                     });
}

/// One pass of the log, with its borehole changed as far as the mesh needs.
struct MeshedPass {
  MeshedPass(const Case& input, const LogPass& pass, double memory)
      : tool(
            make_logging_tool(meshable(straight_model(std::get<Borehole>(input.geometry), pass), smoothing))),
        plan(input, *tool, memory) {}

  static Borehole meshable(Borehole borehole, double& smoothing) {
    if (borehole.dip == 0 && !borehole.force_3d) {
      // No direction is up-dip, and this one makes the model a mirror image of itself.
      borehole.tool.azimuth = 0;
    }
    smoothing = limit_wall_slope(borehole);
    return borehole;
  }

  double smoothing = 0;  // The largest change of the hole's diameter.
  std::unique_ptr<LoggingTool> tool;
  LogPlan plan;
  std::optional<LogWindow> window;
  std::size_t open_window = 0;
};

/// The depths of one mesh, counted within their pass.
struct PassWindow {
  std::size_t pass = 0, index = 0, first = 0, end = 0;
};

class LogStudy final : public Study {
 public:
  LogStudy(const Case& input, Tasks& tasks)
      : input_(input),
        borehole_(std::get<Borehole>(input.geometry)),
        tasks_(tasks),
        memory_(input.solver.memory_limit.value_or(usable_memory(tasks.world())) / tasks.groups()),
        passes_(log_passes(borehole_)) {
    double smoothing = 0;
    bool is_cut = false;
    for (std::size_t k = 0; k < passes_.size(); ++k) {
      add_pass(k);
      smoothing = std::max(smoothing, meshed(k).smoothing);
      is_cut = is_cut || beds_cut_cells(meshed(k).tool->model());
    }
    if (smoothing > 1e-9) {
      log_warning(fmt::format(
          "the wall is in places nearly as steep to the axis as the beds are, which the mesh cannot follow. "
          "The caliper was smoothed there by up to {:.3g} {} of diameter; the estimated error does not cover "
          "that",
          smoothing / input.length_unit.metres, input.length_unit.name));
    }
    if (is_cut && (input.solver.kind == SolverKind::multigrid || input.solver.kind == SolverKind::amg)) {
      log_warning(fmt::format("{} cannot handle beds as steep as these, so the dissection solver is used",
                              solver_name(input.solver.kind)));
    }
  }

  std::pair<int, int> degrees() const override { return {first_degree_, Accuracy::highest_degree}; }

  Edges edges() const override { return edges_; }

  ProblemSize size(const Discretisation& step) override {
    ProblemSize largest;
    for (std::size_t k = 0; k < passes_.size(); ++k) {
      // The open pass stays, since its solver may yet serve the fields.
      const ProblemSize size = k == meshed_index_ ? meshed(k).plan.size(step)
                                                  : MeshedPass(input_, passes_[k], memory_).plan.size(step);
      largest = size.bytes > largest.bytes ? size : largest;
    }
    largest.tasks = static_cast<double>(windows_.size());
    return largest;
  }

  // The first tasks calibrate one tool each, and each other task is one window.
  double compute(const Discretisation& step, Report& report) override {
    step_ = step;
    meshed_->window.reset();
    const std::vector<double> sp_before = whole_sp();
    logs_.clear();
    for (const LogPass& pass : passes_) {
      logs_.emplace_back(pass.end - pass.first, pass.tool == 0 && borehole_.extras.spontaneous_potential);
    }
    const std::size_t tools = passes_.back().tool + 1;
    // The field's window comes last, so that its solver is still there at the end.
    const auto window_of = [&](std::size_t task) {
      return windows_[(task - tools + 1 + field_window_) % windows_.size()];
    };
    std::vector<std::vector<double>> unit_readings(tools);
    const auto compute_task = [&](std::size_t task, Report& figures) {
      return task < tools ? calibrate(task) : measure(window_of(task), figures);
    };
    const auto take = [&](std::size_t task, const std::vector<double>& values) {
      if (task < tools) {
        unit_readings[task] = values;
      } else {
        logs_[window_of(task).pass].unpack(window_of(task).first, window_of(task).end, values);
      }
    };
    tasks_.run(
        {step, "windows of depths", windows_.size() + tools, compute_task, take, has_new_keys(), series_},
        report);
    report.solver = solver_name(field_pass().plan.request(step).kind);
    const double change = update_curves(unit_readings);
    if (has_current_jumps_ && !input_.accuracy.is_pinned()) {
      report.shortfall = doubt_of_jumps(std::max(change, std::exchange(change_before_, change)));
    }
    return std::max(change, spontaneous_change(borehole_.beds, sp_before, whole_sp()));
  }

  Results finish() override {
    Results results;
    results.curves = curves_;
    const std::size_t pass = windows_[field_window_].pass;
    LoggingTool& tool = *field_pass().tool;
    const LogPlan& plan = field_pass().plan;
    const auto window = [&]() -> LogWindow& { return open(pass, plan.field_window()); };
    const FinishedLog log{logs_[pass].records,  step_,
                          plan.field_index(),   plan.depths_of(plan.field_window()).front(),
                          input_.output.fields, window};
    tool.conclude(log, results);
    if (borehole_.survey) {
      // The electrodes' currents and voltages would be those of one pass alone.
      results.datasets.clear();
      results.name_lists.clear();
    }
    const LogExtras& extras = borehole_.extras;
    if (extras.spontaneous_potential) {
      publish_sp(whole_sp(), results);
    }
    if (extras.stream_function) {
      add_stream_function(tasks_.comm(), tool, log, results);
    }
    if (extras.sensitivities != LogExtras::Depths::none) {
      publish_sensitivities(sensitivities(passes_[pass].first + plan.field_index(), results.fields),
                            borehole_, input_.length_unit, results);
    }
    return results;
  }

 private:
  std::vector<double> whole_sp() const {
    std::vector<double> sp;
    for (const LogRecords& log : logs_) {
      sp.insert(sp.end(), log.sp.begin(), log.sp.end());
    }
    return sp;
  }

  /// Of the first tool.
  SensitivityLog sensitivities(std::size_t field_index, std::optional<FieldSamples>& fields) {
    SensitivityLog all(borehole_, field_index, curves_of(borehole_.tool).size(), tasks_.world());
    for (std::size_t k = 0; k < passes_.size() && passes_[k].tool == 0; ++k) {
      if (passes_[k].first < all.end && passes_[k].end > all.first) {
        const auto open_window = [&](std::size_t window) -> LogWindow& { return open(k, window); };
        add_sensitivities(*meshed(k).tool,
                          {passes_[k].first, climbs(borehole_, passes_[k]), logs_[k].records, step_,
                           meshed(k).plan.starts(), open_window},
                          all, fields);
      }
    }
    return all;
  }

  /// A curved well has a pass for each depth, so only one is kept.
  MeshedPass& meshed(std::size_t pass) {
    if (!meshed_ || pass != meshed_index_) {
      meshed_.emplace(input_, passes_[pass], memory_);
      meshed_index_ = pass;
    }
    return *meshed_;
  }

  MeshedPass& field_pass() { return meshed(windows_[field_window_].pass); }

  /// Lists its windows, and notes what it asks of the accuracy loop.
  void add_pass(std::size_t pass) {
    const LoggingTool& tool = *meshed(pass).tool;
    const LogPlan& plan = meshed(pass).plan;
    const Borehole& model = tool.model();
    const double field_depth = model.depths[plan.field_index()];
    if (passes_[pass].tool == 0 && input_.output.field_depth.value_or(field_depth) == field_depth) {
      field_window_ = windows_.size() + plan.field_window();
    }
    for (std::size_t k = 0; k < plan.windows(); ++k) {
      windows_.push_back({pass, k, plan.starts()[k], plan.starts()[k + 1]});
    }
    constexpr double rounding = 0.01;  // So that 1e-3 has three digits.
    const auto digits = static_cast<int>(rounding - std::log10(input_.accuracy.tolerance));
    first_degree_ = std::max(first_degree_, std::clamp(plan.is_axisymmetric() ? digits : digits - 1,
                                                       tool.lowest_degree(), highest_first_degree));
    // Where beds or zones end on the wall, or in three dimensions on the circle that stands for it.
    if ((model.beds.size() > 1 && !(plan.is_axisymmetric() && model.caliper.empty())) ||
        zones_have_ends(model)) {
      edges_ = Edges::mild;
    }
    series_ = plan.is_axisymmetric() ? series_ : solid_mesh_series;
    has_current_jumps_ = has_current_jumps_ || bed_boundary_crosses_band(model);
  }

  /// The bands' functions follow a jump of the current with an error that falls only as 1 / order, and
  /// unevenly. Such an error is the order times the change, which is more than the estimate allows for. Empty
  /// if even that meets the tolerance.
  std::string doubt_of_jumps(double change) const {
    const double bound = order_of(step_) * change;
    if (bound <= input_.accuracy.tolerance) {
      return {};
    }
    return fmt::format(
        "the tolerance {:g} was not confirmed (the error may be {:.1e}), because a bed boundary crosses a "
        "metal band "
        "with no mud between them. Give the hole a diameter, or raise accuracy.tolerance",
        input_.accuracy.tolerance, bound);
  }

  /// See Stage::has_new_keys. Up to release 0.2, mud curves, washouts that reach an invasion front,
  /// distant electrodes, beds on a mandrel, and the SP and sensitivities of steep beds were discretised in
  /// another way.
  bool has_new_keys() {
    const LoggingTool& tool = *field_pass().tool;
    const bool has_gaps = !tool.grid_request({0, 0}, step_).gaps.empty();
    const bool has_steep_extras = beds_cut_cells(tool.model()) && needs_plain_cells(borehole_);
    return has_gaps || has_steep_extras || mud_varies(tool.model()) || wall_reaches_fronts(tool.model()) ||
           beds_touch_mandrel(tool.model());
  }

  /// The inverse of each of the tool's constants.
  std::vector<double> calibrate(std::size_t index) {
    const auto is_its = [&](const LogPass& pass) { return pass.tool == index; };
    MeshedPass& pass = meshed(std::find_if(passes_.begin(), passes_.end(), is_its) - passes_.begin());
    SolverRequest request = pass.plan.request(step_);
    request.kind = SolverKind::dissection;
    const Tool& tool = tool_of(borehole_, index);
    const std::vector<std::string> names = curves_of(tool);
    std::vector<double> readings;
    const std::optional<Borehole> reference = reference_model(tool);
    if (reference) {
      const std::unique_ptr<LoggingTool> in_hole = make_logging_tool(*reference);
      LogWindow window(tasks_.comm(), in_hole->model(),
                       make_borehole_grid(*reference, in_hole->grid_request({0, 0}, step_)), step_, request);
      readings = in_hole->measure(window, {0}, step_);
      readings.resize(names.size());
    } else {
      readings = pass.tool->uniform_readings(tasks_.comm(), step_, request);
    }
    for (std::size_t k = 0; k < names.size(); ++k) {
      const std::optional<double> given = given_constant(tool, names[k]);
      readings[k] = given ? 1 / *given : readings[k] / (reference ? reference->beds[0].rt : 1);
    }
    return readings;
  }

  std::vector<double> measure(const PassWindow& place, Report& figures) {
    LogWindow& window = open(place.pass, place.index);
    const MeshedPass& pass = meshed(place.pass);
    const std::vector<double> visited = pass.plan.depths_of(place.index);
    std::vector<double> measured = pass.tool->measure(window, visited, step_);
    const std::vector<double> sp = pass.tool->model().extras.spontaneous_potential
                                       ? spontaneous_potential(window, visited)
                                       : std::vector<double>();
    figures.cells = window.mesh().global_cell_count();
    figures.unknowns = window.problem().space().unknowns();
    figures.iterations = window.problem().iterations();
    return LogRecords::pack(std::move(measured), sp);
  }

  LogWindow& open(std::size_t index, std::size_t window) {
    MeshedPass& pass = meshed(index);
    if (!pass.window || window != pass.open_window) {
      pass.window.emplace(tasks_.comm(), pass.tool->model(), pass.plan.grid(window, step_), step_,
                          pass.plan.request(step_));
      pass.open_window = window;
    }
    return *pass.window;
  }

  /// Turns the readings into apparent resistivities. Returns the largest relative change of any reading.
  double update_curves(const std::vector<std::vector<double>>& unit_readings) {
    const std::vector<Curve> before = std::exchange(curves_, {});
    double largest = 0;
    for (std::size_t k = 0; k < passes_.size(); ++k) {
      const LogPass& pass = passes_[k];
      const std::vector<double>& unit = unit_readings[pass.tool];
      const std::vector<std::string> names = curves_of(tool_of(borehole_, pass.tool));
      for (std::size_t curve = 0; curve < names.size() && pass.first == 0; ++curve) {
        curves_.push_back({names[curve], std::vector<double>(borehole_.depths.size()), 1 / unit[curve]});
      }
      for (std::size_t curve = 0; curve < names.size(); ++curve) {
        const std::size_t index = curves_.size() - names.size() + curve;
        for (std::size_t depth = pass.first; depth < pass.end; ++depth) {
          const double value = logs_[k].reading(depth - pass.first, curve) / unit[curve];
          curves_[index].resistivity[depth] = value;
          const double change =
              before.empty() ? 0 * value : std::abs(before[index].resistivity[depth] / value - 1);
          largest = change > largest || std::isnan(change) ? change : largest;
        }
      }
    }
    return largest;
  }

  const Case& input_;
  const Borehole& borehole_;
  Tasks& tasks_;
  double memory_;

  std::vector<LogPass> passes_;
  std::vector<PassWindow> windows_;
  std::size_t field_window_ = 0;
  int first_degree_ = 0;
  int series_ = 0;
  Edges edges_ = Edges::none;
  bool has_current_jumps_ = false;
  double change_before_ = 0;

  std::optional<MeshedPass> meshed_;
  std::size_t meshed_index_ = 0;
  Discretisation step_;
  std::vector<LogRecords> logs_;  // Of each pass.
  std::vector<Curve> curves_;
};

}  // namespace

std::unique_ptr<Study> make_log_study(const Case& input, Tasks& tasks) {
  return std::make_unique<LogStudy>(input, tasks);
}

}  // namespace equipot
