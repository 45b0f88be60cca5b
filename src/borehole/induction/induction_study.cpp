#include "equipot/borehole/induction/induction_study.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "equipot/base/error.h"
#include "equipot/borehole/induction/coil_modes.h"
#include "equipot/borehole/induction/coil_window.h"
#include "equipot/borehole/mode_matching/sliced_study.h"

namespace equipot {
namespace {

/// The depths of a window of the elements span at most this many of the shortest spacing, plus a tool's
/// length.
constexpr double window_in_spacings = 8;
/// Of the elements: matrices and factors, for each unknown and each node of an element. Runs at
/// degrees 6 and 8 took less.
constexpr double coil_bytes_per_entry = 400;

/// Curves x `indices`: the gains of CoilModes::reading for those of one depth's couplings, by differences.
Eigen::MatrixXcd curve_gains(const std::vector<CoilCurve>& curves, CouplingLog fields,
                             const std::vector<std::size_t>& indices) {
  constexpr double relative_step = 1e-6;
  Eigen::MatrixXcd gains(curves.size(), indices.size());
  for (Eigen::Index entry = 0; entry < gains.size(); ++entry) {
    const CoilCurve& curve = curves[entry % gains.rows()];
    Complex& field = fields[indices[entry / gains.rows()]];
    const Complex middle = field;
    const auto slope = [&](Complex direction) {
      const double step = relative_step * std::abs(middle);
      field = middle + step * direction;
      const double after = curve(fields.data());
      field = middle - step * direction;
      return std::log(after / curve(fields.data())) / (2 * step);
    };
    gains(entry) = {slope(1), -slope({0, 1})};
    field = middle;
  }
  return gains;
}

class InductionStudy final : public Study {
 public:
  InductionStudy(const Case& input, Tasks& tasks)
      : input_(input),
        tasks_(tasks),
        borehole_(std::get<Borehole>(input.geometry)),
        tool_(*input.induction),
        frequencies_(tool_.frequencies()),
        by_elements_(input.solver.method == LogMethod::elements || input.solver.kind == SolverKind::direct) {
    const std::vector<double>& depths = borehole_.depths;
    const double longest =
        by_elements_ ? window_in_spacings * tool_.shortest_spacing() + tool_.span().length() : HUGE_VAL;
    for (std::size_t k = 1; k < depths.size(); ++k) {
      if (depths[k] - depths[starts_.back()] > longest || k - starts_.back() == depths_per_task) {
        starts_.push_back(k);
      }
    }
    starts_.push_back(depths.size());
  }

  std::pair<int, int> degrees() const override { return sliced_degrees(input_); }
  Edges edges() const override { return borehole_.caliper.size() > 1 ? Edges::mild : Edges::none; }

  ProblemSize size(const Discretisation& step) override {
    ProblemSize largest;
    const auto slices =
        static_cast<double>(by_elements_ ? 0 : slices_for(borehole_, tool_.span(), input_, step).size());
    for (const double frequency : frequencies_) {
      const CoilGrid grid(borehole_, tool_, couplings_at(tool_, frequency)[0].omega_mu(), window(0), step);
      const double unknowns = grid.cells() * step.degree * step.degree;
      const ProblemSize size =
          by_elements_
              ? ProblemSize{grid.cells(), unknowns,
                            coil_bytes_per_entry * unknowns * std::pow(step.degree + 1, 2)}
              : stack_size(tasks_.comm(), slices, grid.radial->cells(), step.degree, sizeof(Complex));
      largest = size.bytes > largest.bytes ? size : largest;
    }
    largest.tasks = static_cast<double>(frequencies_.size() * windows());
    return largest;
  }

  // Each task is a window of depths at one frequency. Those of one frequency follow each other, since mode
  // matching has one stack for them all.
  double compute(const Discretisation& step, Report& report) override {
    step_ = step;
    const std::size_t count = tool_.couplings.size();
    const CouplingLog before = std::exchange(log_, CouplingLog(count * borehole_.depths.size()));
    const auto take = [&](std::size_t task, const std::vector<double>& values) {
      const std::vector<std::size_t> indices = indices_at(tool_, frequencies_[task / windows()]);
      for (std::size_t k = 0; k < values.size() / 2; ++k) {
        const std::size_t row = starts_[task % windows()] + k / indices.size();
        log_[row * count + indices[k % indices.size()]] = {values[2 * k], values[2 * k + 1]};
      }
    };
    tasks_.run({step, "windows of depths", frequencies_.size() * windows(),
                [&](std::size_t task, Report& /*figures*/) { return measure(task); }, take, true,
                by_elements_ ? coil_elements_series : coil_modes_series},
               report);
    modes_.reset();
    const ProblemSize used = size(step);
    report.solver = by_elements_ ? "direct" : "mode_matching";
    report.cells = std::llround(used.cells);
    report.unknowns = std::llround(used.unknowns);
    if (!calibration_) {
      calibration_ = coil_calibration(borehole_, tool_);
    }
    return largest_coil_change(tool_, calibration_->air, before.empty() ? log_ : before, log_);
  }

  Results finish() override {
    Results results;
    const std::vector<CoilCurve> curves = add_coil_curves(tool_, *calibration_, log_, results);
    if (borehole_.extras.sensitivities != LogExtras::Depths::none) {
      add_sensitivities(curves, results);
    }
    if (input_.output.fields) {
      results.fields = first_mode_fields();
    }
    return results;
  }

 private:
  std::size_t windows() const { return starts_.size() - 1; }
  Interval window(std::size_t index) const {
    return {borehole_.depths[starts_[index]], borehole_.depths[starts_[index + 1] - 1]};
  }

  /// The real and the imaginary part of each coupling of the task's frequency, depth by depth.
  std::vector<double> measure(std::size_t task) {
    const std::vector<Coupling> couplings = couplings_at(tool_, frequencies_[task / windows()]);
    const double* all = borehole_.depths.data();
    const std::vector<double> depths(all + starts_[task % windows()], all + starts_[task % windows() + 1]);
    const auto store = [](const std::vector<Complex>& fields, double* record) {
      for (const Complex field : fields) {
        *record++ = field.real();
        *record++ = field.imag();
      }
    };
    if (by_elements_) {
      const double omega_mu = couplings[0].omega_mu();
      CoilWindow elements(tasks_.comm(), borehole_, tool_, omega_mu,
                          {borehole_, tool_, omega_mu, window(task % windows()), step_});
      // All ranks solve for every depth together.
      return records_of_depths(
          MPI_COMM_SELF, depths, 2 * couplings.size(),
          [&](double depth, double* record) { store(elements.secondary_fields(couplings, depth), record); });
    }
    if (!modes_ || modes_frequency_ != couplings[0].frequency) {
      modes_.emplace(tasks_.comm(), borehole_, tool_, couplings,
                     slices_for(borehole_, tool_.span(), input_, step_), step_);
      modes_frequency_ = couplings[0].frequency;
    }
    return records_of_depths(tasks_.comm(), depths, 2 * couplings.size(), [&](double depth, double* record) {
      store(modes_->secondary_fields(depth), record);
    });
  }

  /// They come from mode matching, whatever the method.
  void add_sensitivities(const std::vector<CoilCurve>& curves, Results& results) const {
    SensitivityLog log = begin_sensitivities(input_, tool_.span(), curves.size(), tasks_.world());
    const std::vector<WellSlice> slices = slices_for(borehole_, tool_.span(), input_, step_);
    for (const double frequency : frequencies_) {
      const CoilModes modes(tasks_.comm(), borehole_, tool_, couplings_at(tool_, frequency), slices, step_);
      const auto reading_at = [&](std::size_t row) {
        const Complex* first = &log_[row * tool_.couplings.size()];
        return modes.reading(
            borehole_.depths[row],
            curve_gains(curves, {first, first + tool_.couplings.size()}, indices_at(tool_, frequency)));
      };
      add_mode_sensitivities<Complex>(tasks_.comm(), borehole_, slices, modes.stack(), reading_at, log);
    }
    finish_sensitivities(tasks_.comm(), input_, std::move(log), results);
  }

  /// The transmitters of a propagation mode fire in turn, so only its first is shown.
  FieldSamples first_mode_fields() const {
    const CoilMode& mode = tool_.modes[0];
    std::vector<LoggingCoil> transmitters;
    for (const std::size_t k : mode.couplings) {
      const LoggingCoil& coil = tool_.couplings[k].transmitter;
      if (transmitters.empty() || (!mode.is_propagation && transmitters.back().name != coil.name)) {
        transmitters.push_back(coil);
      }
    }
    const double omega_mu = tool_.couplings[mode.couplings[0]].omega_mu();
    const double depth = field_depth_of(input_);
    // A picture needs no more than this, which always fits in memory.
    const Discretisation step{0, std::min(step_.degree + step_.refinement, 5)};
    CoilWindow elements(tasks_.comm(), borehole_, tool_, omega_mu,
                        {borehole_, tool_, omega_mu, {depth, depth}, step});
    return elements.sample(transmitters, depth);
  }

  const Case& input_;
  Tasks& tasks_;
  const Borehole& borehole_;
  const Induction& tool_;
  std::vector<double> frequencies_;
  bool by_elements_;
  std::vector<std::size_t> starts_{0};  // The first depth of each window, and then their number.
  Discretisation step_;
  std::optional<CoilModes> modes_;
  double modes_frequency_ = 0;
  std::optional<CoilCalibration> calibration_;
  CouplingLog log_;
};

std::string obstacle_to_coils(const Case& input) {
  const auto& borehole = std::get<Borehole>(input.geometry);
  if (borehole.dip != 0 && !borehole.survey) {
    return borehole.caliper.empty() ? "geometry.dip: a dip" : "geometry.dip: a dip together with a hole";
  }
  if (!input.induction->is_coaxial()) {
    return "tool.coils: a transverse coil";
  }
  return obstacle_to_slices(borehole);
}

}  // namespace

std::unique_ptr<Study> make_induction_study(const Case& input, Tasks& tasks) {
  if (const std::string obstacle = obstacle_to_coils(input); !obstacle.empty()) {
    throw InputError(fmt::format(
        "{}: {} is not offered for coils by `equipot run`. That takes centred coaxial coils through a hole, "
        "invasion and beds without a dip; `equipot exact` takes coils along any axis through dipping "
        "anisotropic beds or along a survey, without a hole (geometry.diameter = 0) or invasion",
        input.file.string(), obstacle));
  }
  const SolverKind kind = input.solver.kind;
  if (kind != SolverKind::automatic &&
      (kind != SolverKind::direct || input.solver.method == LogMethod::mode_matching)) {
    throw InputError(fmt::format(
        "{}: solver.kind: coils are solved by mode matching, which has no solver to choose, or by elements "
        "with \"direct\"; use \"auto\"",
        input.file.string()));
  }
  return std::make_unique<InductionStudy>(input, tasks);
}

}  // namespace equipot
