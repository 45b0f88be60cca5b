#include "equipot/head/stimulation/stimulation.h"

#include <fmt/format.h>

#include <algorithm>
#include <optional>

#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/fields.h"
#include "equipot/fem/integrals.h"
#include "equipot/head/head_size.h"
#include "equipot/head/map_fields.h"
#include "equipot/head/meshed_head.h"
#include "equipot/head/reciprocity.h"
#include "equipot/head/stimulation/patch_lead_field.h"
#include "equipot/head/stimulation/patch_response.h"
#include "equipot/output/file_names.h"
#include "equipot/study/sweep.h"

namespace equipot {
namespace {

enum PatchReading {
  patch_voltages,
  patch_resistances,
  tissue_potentials,
  tissue_fields,
  dipole_voltages,
  divided_currents  // Only if a channel has several patches.
};

/// A value at a point may vanish by symmetry. So its error is measured against at least these parts of the
/// potential's root mean square, and of that over the head's radius.
constexpr double negligible_tissue_potential = 0.1;
constexpr double negligible_tissue_field = 0.01;
/// It caps the solves for each patch at 49.
constexpr int highest_patch_order = 6;

/// As in a Stage; the readings of the sweep are series 0.
enum PatchSeries { galerkin_series = 1, montage_series, basis_series, dipole_series };

class StimulationStudy final : public Sweep {
 public:
  StimulationStudy(const Case& input, std::shared_ptr<const HeadModel> model, Tasks& tasks)
      : Sweep(input, tasks),
        model_(std::move(model)),
        tasks_(tasks),
        stimulation_(*input.stimulation),
        patches_(stimulation_.patches),
        head_(input, *model_) {
    for (const Patch& patch : patches_) {
      currents_.push_back(patch.current);
    }
    for (const Sensor& point : input.points) {
      if (model_->is_outside(point.position)) {
        throw InputError(fmt::format(
            "{}: points: {} is outside the head, where stimulation gives no field; move it inside",
            input.file.string(), point.name));
      }
    }
    if (input.maps && stimulation_.has_current()) {
      montage_fields_.emplace(input, tasks.world(), 1);
    }
    if (stimulation_.wants_basis) {
      unit_fields_.emplace(input, tasks.world(), patches_.size(), positions_of(input.points));
    }
    if (count_patch_numbers(input) > most_undivided_numbers) {
      lead_field_.emplace(input, tasks);
    } else {
      place(dipole_voltages,
            {input.dipoles.positions.size(), input.dipoles.sources_at_each(), patches_.size()});
    }
    if (stimulation_.has_current()) {
      place(tissue_potentials, {input.points.size()});
      place(tissue_fields, {input.points.size(), 3});
    }
  }

  std::pair<int, int> degrees() const override { return model_->degrees(); }

  double shrinkage() const override { return model_->shrinkage(); }

  Edges edges() const override { return Edges::rough; }

  ProblemSize size(const Discretisation& step) override {
    ProblemSize size = forecast_stimulation(
        input(), {comm(), head_.forecast(step.refinement), step.degree, request(step)}, basis_size(step));
    for (const std::optional<MapFields>* fields : {&montage_fields_, &unit_fields_}) {
      if (fields->has_value()) {
        (*fields)->add_forecast(comm(), size);
      }
    }
    add_forecast(size);
    size.tasks = has_batch_tasks() ? static_cast<double>(Batch::count(basis_size(step), false)) : size.tasks;
    return size;
  }

  double compute(const Discretisation& discretisation, Report& report) override {
    release();
    discretisation_ = discretisation;
    if (!has_batch_tasks()) {
      return Sweep::compute(discretisation, report);
    }
    compute_galerkin_matrix(report);
    Report later;  // The first stage has solved the hardest loads, on the same mesh.
    double change = Sweep::compute(discretisation, later);
    report.solver = later.solver;
    if (montage_fields_) {
      const auto given = [&](std::size_t /*field*/) { return currents_; };
      change = std::max(change, compute_fields(montage_series, 1, given, *montage_fields_));
    }
    if (unit_fields_) {
      const auto unit = [&](std::size_t patch) { return unit_currents(patch); };
      change = std::max(change, compute_fields(basis_series, patches_.size(), unit, *unit_fields_));
    }
    if (lead_field_) {
      const auto read_batch = [&](std::size_t batch) {
        BatchReadings voltages = read_dipole_batch(batch);
        return std::move(voltages).pack(lead_field_->share(), comm(), head_.dipoles().touched(),
                                        input().dipoles.sources_at_each());
      };
      change = std::max(change, lead_field_->compute(discretisation, dipole_series, read_batch));
    }
    return change;
  }

  Results finish() override {
    set_up(first_frequency());
    Results results;
    publish_patches(results);
    publish_dipoles(results);
    publish_outline(results);
    const std::vector<PointReading> at_points{{tissue_potentials, "potential", "V"},
                                              {tissue_fields, "electric_field", "V/m"}};
    publish_points(stimulation_.has_current() ? at_points : std::vector<PointReading>(), results);
    publish_map_places(input(), tasks_.world(), results);
    if (montage_fields_) {
      montage_fields_->publish_fields({}, results);
    }
    if (unit_fields_) {
      unit_fields_->publish_basis(results);
    }
    if (input().output.fields && stimulation_.has_current()) {
      const Block<double> solution = potential();
      const auto material = [&](int cell) { return model_->material(head_.mesh(), cell); };
      results.fields =
          sample_fields(problem_->space(), tissue_medium(input(), *model_, head_.mesh(), frequency_),
                        solution, {{}, material, {}});
    }
    return results;
  }

 private:
  SolverKind automatic_solver(const Discretisation& /*discretisation*/) const override {
    return SolverKind::multigrid;
  }

  /// The order of the patches' basis. It rises with the degree, so that the changes between steps include the
  /// error of the basis.
  int order(const Discretisation& step) const {
    if (step.is_graded) {
      return std::min(step.refinement + (input().accuracy.is_pinned() ? step.degree : 1),
                      highest_patch_order);
    }
    return std::clamp(step.degree - std::min(degrees().first - 1, 2) + 2 * step.refinement, 1,
                      highest_patch_order);
  }

  /// The many small patches of a cap begin with one function each.
  int basis_order(const Discretisation& step) const {
    return order(step) - (stimulation_.is_cap && !input().accuracy.is_pinned() ? 1 : 0);
  }

  std::size_t basis_size(const Discretisation& step) const {
    return patches_.size() * PatchBasis::functions_per_patch(basis_order(step));
  }

  /// Whether each batch of solves is a task. Else each frequency is one, as in the checkpoints of 0.2.
  bool has_batch_tasks() const {
    return input().frequencies.empty() &&
           (input().maps || stimulation_.wants_basis || stimulation_.is_cap || lead_field_);
  }

  void release() {
    response_.reset();
    basis_.reset();
    problem_.reset();
  }

  void set_up_problem(double frequency) {
    if (basis_ && frequency == frequency_) {
      return;
    }
    release();
    const Discretisation& step = discretisation_;
    head_.select(step.refinement);
    frequency_ = frequency;
    medium_ = head_medium(input(), *model_, head_.mesh(), frequency);
    problem_.emplace(head_.spaces(), step.degree, medium_, request(step));
    basis_.emplace(head_.spaces(), step.degree, medium_.real, patches_, basis_order(step));
  }

  void set_up(double frequency) {
    set_up_problem(frequency);
    if (response_) {
      return;
    }
    if (!has_batch_tasks()) {
      const std::size_t size = basis_->size();
      const bool is_complex = !input().frequencies.empty();
      Progress progress("current densities", size);
      for (std::size_t index = 0; index < Batch::count(size, is_complex); ++index) {
        const Batch batch(size, is_complex, index);
        unpack_galerkin_columns(solve_galerkin_columns(*problem_, *basis_, index), batch, size, galerkin_);
        progress.update(batch.end());
      }
    }
    response_.emplace(galerkin_, *basis_, stimulation_, frequency);
  }

  void compute_galerkin_matrix(Report& report) {
    const std::size_t size = basis_size(discretisation_);
    const auto solve = [&](std::size_t batch, Report& figures) {
      set_up_problem(0);
      std::vector<double> packed = solve_galerkin_columns(*problem_, *basis_, batch);
      describe_problem(*problem_, figures);
      return packed;
    };
    const auto take = [&](std::size_t batch, const std::vector<double>& packed) {
      unpack_galerkin_columns(packed, Batch(size, false, batch), size, galerkin_);
    };
    tasks_.run({discretisation_, "batches of current densities", Batch::count(size, false), solve, take,
                false, galerkin_series},
               report);
  }

  /// Those of `count` sets of currents. Returns their change.
  double compute_fields(PatchSeries series, std::size_t count,
                        const std::function<std::vector<double>(std::size_t field)>& currents,
                        MapFields& fields) {
    const auto feed = [&](std::size_t field, const Load& load) {
      response_->add_load(currents(field), load);
    };
    const auto solve = [&](std::size_t batch, Report& /*figures*/) {
      set_up(0);
      std::vector<double> packed;
      problem_->solve_batch({count, feed}, batch, [&](const NodalBatch& solutions) {
        packed = fields.read(problem_->space(), solutions);
      });
      return packed;
    };
    const auto take = [&](std::size_t batch, const std::vector<double>& packed) {
      fields.take(batch, packed, -1);
    };
    fields.begin_step();
    Report ignored;
    tasks_.run({discretisation_, "batches of fields", Batch::count(count, false), solve, take, false, series,
                fields.share()},
               ignored);
    return fields.change();
  }

  bool divides_currents() const {
    return stimulation_.has_current() && stimulation_.channel_count() < patches_.size();
  }

  /// 1 A into a patch, which returns through all of them in equal parts.
  std::vector<double> unit_currents(std::size_t patch) const {
    std::vector<double> currents(patches_.size(), -1.0 / static_cast<double>(patches_.size()));
    currents[patch] += 1;
    return currents;
  }

  std::vector<Reading> read(double frequency, Report& report) override {
    set_up(frequency);
    const std::size_t count = patches_.size();
    std::vector<Reading> readings(divided_currents);
    for (std::size_t patch = 0; patch < count; ++patch) {
      const std::vector<Complex> voltages = response_->voltages(unit_currents(patch));
      const Complex mean =
          std::accumulate(voltages.begin(), voltages.end(), Complex()) / static_cast<double>(count);
      for (const Complex& voltage : voltages) {
        readings[patch_resistances].values.push_back(voltage - mean);
      }
    }
    if (stimulation_.has_current()) {
      readings[patch_voltages].values = response_->voltages(currents_);
      read_points(readings);
    }
    record_dipoles(readings[dipole_voltages]);
    if (divides_currents()) {
      readings.push_back({response_->divided(currents_)});
    }
    report.cells = head_.mesh().global_cell_count();
    report.unknowns = problem_->space().unknowns();
    report.iterations = problem_->iterations();
    return readings;
  }

  /// Of the currents that the case gives.
  Block<double> potential() {
    return problem_->solve_one([&](const Load& load) { response_->add_load(currents_, load); });
  }

  void read_points(std::vector<Reading>& readings) {
    if (input().points.empty()) {
      return;
    }
    const Block<double> solution = potential();
    const std::vector<LocatedPoint> points = head_.locator().locate(positions_of(input().points));
    readings[tissue_potentials].places = readings[tissue_fields].places = touched_items(points);
    for (const FieldValue<Complex>& u : read_field_values(problem_->space(), points, solution)) {
      readings[tissue_potentials].values.push_back(u.potential);
      readings[tissue_fields].values.insert(readings[tissue_fields].values.end(),
                                            {-u.gradient[0], -u.gradient[1], -u.gradient[2]});
    }
    const double swing = root_mean_square(problem_->space(), solution);
    readings[tissue_potentials].floor = negligible_tissue_potential * swing;
    readings[tissue_fields].floor = negligible_tissue_field * swing / model_->radius();
  }

  /// The voltage that each dipole gives each patch of a batch against their average, by reciprocity.
  BatchReadings read_dipole_batch(std::size_t batch) {
    set_up(frequency_);
    const auto feed_patch = [&](std::size_t patch, const Load& load) {
      response_->add_load(unit_currents(patch), load);
    };
    BatchReadings voltages(0, {});
    problem_->solve_batch({patches_.size(), feed_patch}, batch, [&](const NodalBatch& solutions) {
      voltages = read_dipoles(problem_->space(), input().dipoles, head_.dipoles(), solutions);
    });
    return voltages;
  }

  void record_dipoles(Reading& reading) {
    if (input().dipoles.positions.empty() || lead_field_) {
      return;
    }
    const std::size_t each = input().dipoles.sources_at_each();
    reading.places = head_.dipoles().touched();
    reading.values.resize(reading.places.size() * patches_.size() * each);
    for (std::size_t batch = 0; batch < Batch::count(patches_.size(), !input().frequencies.empty());
         ++batch) {
      const BatchReadings voltages = read_dipole_batch(batch);
      for (std::size_t row = 0; row < voltages.rows(); ++row) {
        for (std::size_t patch = voltages.batch().first(); patch < voltages.batch().end(); ++patch) {
          reading.values[(row / each * patches_.size() + patch) * each + row % each] =
              voltages.at(row, patch);
        }
      }
    }
  }

  void publish_dipoles(Results& results) {
    const std::size_t positions = input().dipoles.positions.size();
    if (lead_field_) {
      lead_field_->publish(results);
    } else if (input().dipoles.is_lead_field()) {
      publish(dipole_voltages, "/patches/leadfield", "V/(A m)", {patches_.size(), positions, 3}, results);
    } else {
      publish(dipole_voltages, "/patches/potential", "V", {patches_.size(), positions}, results);
    }
  }

  void publish_patches(Results& results) const {
    const std::size_t count = patches_.size();
    const LengthUnit& unit = input().length_unit;
    ResultTable table{file_names::patches, stimulation_.names, {}};
    std::vector<Vec3> centers(count);
    std::transform(patches_.begin(), patches_.end(), centers.begin(),
                   [](const Patch& patch) { return patch.center; });
    publish_positions(centers, "/patches/positions", unit, table, results);
    const auto add_given = [&](const std::string& name, const std::string& units,
                               const std::vector<double>& values) {
      results.datasets.emplace_back(Dataset{"/patches/" + name, units, Array({count})}).values.real = values;
      table.columns.push_back({name, units, {values.begin(), values.end()}, false});
    };
    add_given("area", "m^2", basis_->areas());
    if (divides_currents()) {
      add_scalar(divided_currents, "/patches/", "current", "A", table, results);
    } else {
      add_given("current", "A", currents_);
    }
    if (has(patch_voltages)) {
      add_scalar(patch_voltages, "/patches/", "voltage", "V", table, results);
    }
    add_matrix(patch_resistances, "/patches/", "resistance", "ohm", table, results);
    results.name_lists.push_back({"/patches/names", table.names});
    results.tables.push_back(std::move(table));
  }

  void publish_outline(Results& results) const {
    const std::size_t count = stimulation_.outline.size();
    std::vector<Vec3> positions;
    Array owners({count});
    Array loops({count});
    for (const RimPoint& point : stimulation_.outline) {
      owners.real[positions.size()] = static_cast<double>(point.patch);
      loops.real[positions.size()] = point.loop;
      positions.push_back(point.position);
    }
    ResultTable unwritten;
    publish_positions(positions, "/patches/outline", input().length_unit, unwritten, results);
    results.datasets.push_back({"/patches/outline_patch", "1", std::move(owners)});
    results.datasets.push_back({"/patches/outline_loop", "1", std::move(loops)});
  }

  std::shared_ptr<const HeadModel> model_;
  Tasks& tasks_;
  const Stimulation& stimulation_;
  const std::vector<Patch>& patches_;
  std::vector<double> currents_;
  Discretisation discretisation_;
  double frequency_ = 0;
  MeshedHead head_;
  Medium medium_;
  std::optional<Problem> problem_;
  std::optional<PatchBasis> basis_;
  std::vector<Complex> galerkin_;  // Of the tissue alone.
  std::optional<PatchResponse> response_;
  std::optional<PatchLeadField> lead_field_;
  std::optional<MapFields> montage_fields_,
      unit_fields_;  // Of the given currents, and of 1 A into each patch.
};

}  // namespace

std::unique_ptr<Study> make_stimulation_study(const Case& input, std::shared_ptr<const HeadModel> model,
                                              Tasks& tasks) {
  return std::make_unique<StimulationStudy>(input, std::move(model), tasks);
}

}  // namespace equipot
