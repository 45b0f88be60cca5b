#include "equipot/borehole/mode_matching/galvanic_study.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/base/names.h"
#include "equipot/borehole/galvanic/log_study.h"
#include "equipot/borehole/galvanic/spontaneous_potential.h"
#include "equipot/borehole/mode_matching/galvanic_modes.h"
#include "equipot/borehole/mode_matching/sliced_study.h"
#include "equipot/model/focusing.h"
#include "equipot/model/point_array.h"

namespace equipot {
namespace {

/// A shorter log is a few windows of the elements, and its fields cost one of those anyway.
constexpr std::size_t fewest_depths_for_modes = 200;
/// A few depths, at which a bed boundary passes a monitor, need far finer steps than the rest. So a depth of
/// a metal tool is settled once no curve changes there by more than this part of the tolerance.
constexpr double settled_share = 0.15;

class GalvanicModeStudy final : public Study {
 public:
  GalvanicModeStudy(const Case& input, Tasks& tasks)
      : input_(input),
        tasks_(tasks),
        borehole_(std::get<Borehole>(input.geometry)),
        tool_(borehole_.tool),
        names_(tool_.arrays.empty() ? names_of(tool_.modes) : names_of(tool_.arrays)),
        length_(names_.size() +
                tool_.electrodes.size() * (tool_.electrodes.size() + 2 * tool_.modes.size())) {}

  std::pair<int, int> degrees() const override { return sliced_degrees(input_); }
  Edges edges() const override {
    if (borehole_.caliper.empty() && !tool_.electrodes.empty() && borehole_.beds.size() > 1) {
      return Edges::rough;  // No mud smooths the current where a bed boundary meets a band.
    }
    return borehole_.beds.size() > 1 || borehole_.caliper.size() > 1 ? Edges::mild : Edges::none;
  }

  ProblemSize size(const Discretisation& step) override {
    const std::vector<WellSlice> slices = slices_for(borehole_, electrode_span(tool_), input_, step);
    ProblemSize size =
        stack_size(tasks_.comm(), static_cast<double>(slices.size()),
                   GalvanicModes::radial_cells(borehole_, slices, step), step.degree, sizeof(double));
    size.tasks = static_cast<double>(depth_tasks(borehole_));
    return size;
  }

  // Each task is a run of depths, and the SP is one more.
  double compute(const Discretisation& step, Report& report) override {
    step_ = step;
    modes_.reset();
    const std::size_t runs = depth_tasks(borehole_);
    const auto compute_task = [&](std::size_t task, Report& /*figures*/) {
      return task == runs ? modes().spontaneous_potential(borehole_.depths) : measure_run(modes(), task);
    };
    const std::vector<double> sp_before = sp_;
    records_.resize(length_ * borehole_.depths.size());
    const auto take = [&](std::size_t task, const std::vector<double>& values) {
      if (task == runs) {
        sp_ = values;
      } else {
        std::copy(values.begin(), values.end(), &records_[task * depths_per_task * length_]);
      }
    };
    tasks_.run({step, "runs of depths", runs + (borehole_.extras.spontaneous_potential ? 1 : 0), compute_task,
                take, true, galvanic_modes_series},
               report);
    const ProblemSize used = size(step);
    report.solver = "mode_matching";
    report.cells = std::llround(used.cells);
    report.unknowns = std::llround(used.unknowns);
    return std::max(update_curves(uniform_readings(step)),
                    spontaneous_change(borehole_.beds, sp_before, sp_));
  }

  Results finish() override {
    Results results;
    results.curves = curves_;
    if (!sp_.empty()) {
      publish_sp(sp_, results);
    }
    if (!tool_.electrodes.empty()) {
      publish_electrodes(results);
    }
    if (borehole_.extras.sensitivities != LogExtras::Depths::none) {
      SensitivityLog log = begin_sensitivities(input_, electrode_span(tool_), names_.size(), tasks_.world());
      modes().add_sensitivities(tasks_.comm(), log);
      finish_sensitivities(tasks_.comm(), input_, std::move(log), results);
    }
    modes_.reset();
    if (input_.output.fields) {
      add_element_fields(results);
    }
    return results;
  }

 private:
  const GalvanicModes& modes() {
    return modes_ ? *modes_
                  : modes_.emplace(tasks_.comm(), borehole_,
                                   slices_for(borehole_, electrode_span(tool_), input_, step_), step_);
  }

  bool is_settled(std::size_t row) const {
    return !tool_.electrodes.empty() && !borehole_.caliper.empty() && !changes_.empty() &&
           changes_[row] < settled_share * input_.accuracy.tolerance;
  }

  /// Settled depths keep their records.
  std::vector<double> measure_run(const GalvanicModes& modes, std::size_t task) const {
    const std::vector<double>& all = borehole_.depths;
    return records_of_depths(
        tasks_.comm(), depths_of_task(borehole_, task), length_, [&](double depth, double* record) {
          const std::size_t row = std::lower_bound(all.begin(), all.end(), depth) - all.begin();
          if (is_settled(row)) {
            std::copy_n(&records_[row * length_], length_, record);
          } else {
            measure(modes, depth, record);
          }
        });
  }

  /// A record has the readings. Metal electrodes add their resistance matrix, and then each mode's currents
  /// and each mode's voltages.
  void measure(const GalvanicModes& modes, double depth, double* record) const {
    if (!tool_.arrays.empty()) {
      const std::vector<double> readings = modes.array_readings(depth);
      std::copy(readings.begin(), readings.end(), record);
      return;
    }
    const Eigen::MatrixXd resistance = modes.resistance_matrix(depth);
    const Eigen::Index size = resistance.rows();
    double* flows = std::copy_n(resistance.data(), resistance.size(), record + names_.size());
    for (const FocusingMode& mode : tool_.modes) {
      const Eigen::VectorXd currents = focused_currents(mode, resistance);
      *record++ = mode_reading(mode, resistance, currents);
      Eigen::VectorXd::Map(flows, size) = currents;
      Eigen::VectorXd::Map(flows + size * names_.size(), size) = resistance.lazyProduct(currents);
      flows += size;
    }
  }

  std::vector<double> uniform_readings(const Discretisation& step) const {
    std::vector<double> record(length_);
    if (!tool_.arrays.empty()) {
      std::transform(tool_.arrays.begin(), tool_.arrays.end(), record.begin(), uniform_reading);
      return record;
    }
    Borehole uniform;
    uniform.beds = {{0, 1, 1}};
    uniform.tool = tool_;
    measure(GalvanicModes(MPI_COMM_SELF, uniform, {{-HUGE_VAL}}, step), 0, record.data());
    return record;
  }

  /// Returns the largest relative change of any apparent resistivity, with the last one of settled depths.
  double update_curves(const std::vector<double>& uniform) {
    const bool is_first = curves_.empty();
    std::vector<double> changes(borehole_.depths.size(), 0.0);
    curves_.resize(names_.size());
    for (std::size_t index = 0; index < names_.size(); ++index) {
      Curve& curve = curves_[index];
      curve.name = names_[index];
      curve.tool_constant = 1 / uniform[index];
      curve.resistivity.resize(changes.size());
      for (std::size_t row = 0; row < changes.size(); ++row) {
        if (is_settled(row)) {
          changes[row] = changes_[row];
          continue;
        }
        const double value = records_[row * length_ + index] * curve.tool_constant;
        const double former = std::exchange(curve.resistivity[row], value);
        const double change = std::abs((is_first ? value : former) / value - 1);
        changes[row] = std::isnan(change) ? HUGE_VAL : std::max(changes[row], change);
      }
    }
    changes_ = is_first ? std::vector<double>() : changes;
    return *std::max_element(changes.begin(), changes.end());
  }

  void publish_electrodes(Results& results) const {
    const std::size_t electrodes = tool_.electrodes.size();
    std::size_t start = names_.size();
    const auto publish = [&](const char* path, const char* units, std::size_t rows) {
      Array values({0, rows, electrodes});
      for (std::size_t first = start; first < records_.size(); first += length_, ++values.shape[0]) {
        values.real.insert(values.real.end(), &records_[first], &records_[first] + rows * electrodes);
      }
      start += rows * electrodes;
      results.datasets.push_back({path, units, std::move(values)});
    };
    publish("/tool/resistance_matrix", "ohm", electrodes);
    publish("/tool/currents", "A", names_.size());
    publish("/tool/voltages", "V", names_.size());
    results.name_lists = {{"/tool/electrodes", names_of(tool_.electrodes)}, {"/tool/modes", names_}};
  }

  /// From one solve of the elements, for that depth alone. It also gives the balance of power.
  void add_element_fields(Results& results) const {
    Case single = input_;
    auto& borehole = std::get<Borehole>(single.geometry);
    borehole.depths = {field_depth_of(input_)};
    borehole.extras = {false, borehole_.extras.sensitivities, false};
    const QuietLog quiet;
    Tasks tasks(single, tasks_.comm());
    const std::unique_ptr<Study> study = make_log_study(single, tasks);
    Report report;
    study->compute({0, study->degrees().first + 1}, report);
    Results solved = study->finish();
    results.fields = std::move(solved.fields);
    for (const auto& figure : solved.report.figures) {
      if (figure.first != "sensitivity_sum_error") {
        results.report.figures.push_back(figure);
      }
    }
  }

  const Case& input_;
  Tasks& tasks_;
  const Borehole& borehole_;
  const Tool& tool_;
  std::vector<std::string> names_;
  std::size_t length_;  // Of a depth's record.
  Discretisation step_;
  std::optional<GalvanicModes> modes_;
  std::vector<double> records_, sp_;
  std::vector<Curve> curves_;
  std::vector<double> changes_;  // The last one at each depth; empty before the second step.
};

/// A run that the elements began goes on with them.
bool modes_are_faster(const Case& input) {
  const auto& borehole = std::get<Borehole>(input.geometry);
  return borehole.dip == 0 && borehole.caliper.size() == 1 &&
         borehole.depths.size() >= fewest_depths_for_modes && !input.accuracy.is_pinned() &&
         !input.accuracy.resumes_ungraded_run;
}

}  // namespace

std::string obstacle_to_modes(const Case& input) {
  const auto& borehole = std::get<Borehole>(input.geometry);
  const auto is_invaded = [](const Bed& bed) { return bed.invasion_radius > 0; };
  if (borehole.dip != 0 && (!borehole.caliper.empty() || borehole.tool.arrays.empty() ||
                            std::any_of(borehole.beds.begin(), borehole.beds.end(), is_invaded))) {
    return "geometry.dip: a dip with a hole, invasion or a mandrel";
  }
  if (borehole.dip != 0 && borehole.extras.sensitivities != LogExtras::Depths::none) {
    return "log.sensitivities: a dip together with sensitivities";
  }
  const auto is_closed = [&](const CaliperRow& row) { return row.diameter / 2 <= borehole.tool.radius; };
  if (std::any_of(borehole.caliper.begin(), borehole.caliper.end(), is_closed)) {
    return "geometry.caliper: a hole that is somewhere narrower than the mandrel";
  }
  if (input.solver.kind != SolverKind::automatic) {
    return "solver.kind: a choice of solver";
  }
  return obstacle_to_slices(borehole);
}

std::unique_ptr<Study> make_galvanic_study(const Case& input, Tasks& tasks) {
  const LogMethod method = input.solver.method;
  const std::string obstacle = obstacle_to_modes(input);
  if (method == LogMethod::mode_matching && !obstacle.empty()) {
    throw InputError(
        fmt::format("{}: {} is not offered by mode matching; set solver.method to \"elements\" or \"auto\"",
                    input.file.string(), obstacle));
  }
  if (method == LogMethod::mode_matching ||
      (method == LogMethod::automatic && obstacle.empty() && modes_are_faster(input))) {
    return std::make_unique<GalvanicModeStudy>(input, tasks);
  }
  return make_log_study(input, tasks);
}

}  // namespace equipot
