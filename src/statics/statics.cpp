#include "equipot/statics/statics.h"

#include <algorithm>
#include <optional>

#include "equipot/base/log.h"
#include "equipot/base/names.h"
#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/integrals.h"
#include "equipot/output/file_names.h"
#include "equipot/statics/fields.h"
#include "equipot/statics/forces.h"
#include "equipot/statics/statics_size.h"

namespace equipot {
namespace {

enum StaticReading {
  point_potentials,
  point_fields,
  point_flux_densities,
  conductor_potentials,
  conductor_totals,
  conductor_matrix,
  whole_energy,
  all_forces,
  static_reading_count
};

/// What is this much smaller than the solution at large may be zero by symmetry.
constexpr double negligible = 1e-2;
/// A total counts as zero below this part of what the weakest material would carry.
constexpr double negligible_total = 1e-3;

class StaticsStudy final : public Sweep {
 public:
  StaticsStudy(const Case& input, const Statics& statics, Tasks& tasks)
      : Sweep(input, tasks),
        statics_(statics),
        words_(vocabulary(statics.physics)),
        simplices_(statics.simplices ? deal_simplices(statics, tasks.world(), tasks.comm())
                                     : OwnSimplices()) {
    mesh(0);
    place(point_potentials, {input.points.size()});
    place(point_fields, {input.points.size(), 3});
    place(point_flux_densities, {input.points.size(), 3});
  }

  Edges edges() const override { return statics_.has_edges() ? Edges::rough : Edges::none; }

  std::pair<int, int> degrees() const override {
    if (meshed_->mesh->reference().shape == CellShape::simplex) {
      return {1, 4};
    }
    return {first_degree_for(input().accuracy.tolerance), Accuracy::highest_degree};
  }

  ProblemSize size(const Discretisation& discretisation) override {
    ProblemSize size = forecast_statics(input(), statics_, meshed_->base, refinement_, discretisation,
                                        request(discretisation).kind);
    add_forecast(size);
    return size;
  }

  double compute(const Discretisation& discretisation, Report& report) override {
    solution_.reset();
    return Sweep::compute(discretisation, report);
  }

  Results finish() override {
    solve(first_frequency());
    Results results;
    publish_points({{point_potentials, "potential", words_.potential_units},
                    {point_fields, words_.field.name, words_.field.units},
                    {point_flux_densities, words_.flux_density.name, words_.flux_density.units}},
                   results);
    publish_conductors(results);
    publish_forces(results);
    publish(whole_energy, std::string("/") + words_.energy.name, statics_.per_depth(words_.energy.units), {},
            results);
    if (has(whole_energy)) {
      results.report.figures.emplace_back(words_.energy.name, column(whole_energy, "", "").values[0].real());
    } else {
      log_line(std::string("The ") + words_.energy.name + " is left out: " + energy_objection() +
               " makes it infinite.");
    }
    publish_surface_density(input(), tasks(), *meshed_, *medium_, *solution_, results);
    if (input().output.fields) {
      results.fields = sample_statics(*meshed_, *medium_, *solution_);
    }
    return results;
  }

 private:
  SolverKind automatic_solver(const Discretisation& /*discretisation*/) const override {
    return statics_.dimension == 2 ? SolverKind::direct : SolverKind::multigrid;
  }

  bool has_new_keys() const override { return meshed_->base.spans_scales; }

  void mesh(int refinement) {
    if (meshed_ && refinement == refinement_) {
      return;
    }
    const StageTimer timer("mesh");
    refinement_ = refinement;
    forces_.reset();
    meshed_.reset();
    meshed_.emplace(input(), statics_,
                    statics_.simplices ? mesh_simplices(statics_, simplices_, refinement, comm())
                                       : mesh_bodies(input(), statics_, refinement, comm()));
    cells_ = static_cast<double>(meshed_->mesh->global_cell_count());
  }

  void solve(double frequency) {
    if (solution_ && frequency == frequency_) {
      return;
    }
    solution_.reset();
    mesh(step().refinement);
    if (!forces_) {
      forces_.emplace(*meshed_);
    }
    frequency_ = frequency;
    medium_.emplace(input(), statics_, frequency);
    solution_ = solve_statics(*meshed_, *medium_, step().degree, request(step()));
  }

  std::vector<Reading> read(double frequency, Report& report) override {
    solve(frequency);
    report.cells = static_cast<std::int64_t>(cells_);
    report.unknowns = solution_->space->unknowns();
    report.iterations = solution_->iterations;

    const StageTimer timer("evaluation");
    const double swing = root_mean_square(*solution_->space, solution_->values) +
                         norm(statics_.applied_gradient) * statics_.size() / 2;
    std::vector<Reading> readings(static_reading_count);
    read_points(swing, readings);
    readings[conductor_potentials] = {solution_->potentials, negligible * swing};
    readings[conductor_totals] = {solution_->totals,
                                  std::max(negligible * solution_->gross_total, rounding(swing))};
    readings[conductor_matrix] = {solution_->matrix, rounding(1)};
    if (energy_objection() == nullptr) {
      readings[whole_energy] = {{energy()}, swing * rounding(swing)};
    }
    readings[all_forces] = forces_->compute(*medium_, *solution_);
    readings[all_forces].floor += swing * rounding(swing) / statics_.size();
    return readings;
  }

  /// A total so small, for a potential of that size, that it may be the solver's error in a true zero.
  double rounding(double potential) const {
    double weakest = std::numeric_limits<double>::max();
    for (std::size_t region = 0; region < statics_.regions.size(); ++region) {
      weakest = statics_.regions[region].material < 0
                    ? weakest
                    : std::min(weakest, medium_->scalar(static_cast<int>(region)));
    }
    return negligible_total * potential * words_.vacuum * weakest *
           std::pow(statics_.size(), statics_.dimension - 2);
  }

  void read_points(double swing, std::vector<Reading>& readings) const {
    const std::vector<FieldValue<Complex>> values =
        read_field_values(*solution_->space, meshed_->points, solution_->values);
    std::vector<LocatedPoint> points = meshed_->points;
    std::sort(points.begin(), points.end(), [](const auto& a, const auto& b) { return a.index < b.index; });
    readings[point_potentials].floor = negligible * swing;
    for (std::size_t k = 0; k < points.size(); ++k) {
      const FieldValue<Complex> u = medium_->whole(values[k], input().points[points[k].index].position);
      readings[point_potentials].values.push_back(u.potential);
      for (const auto& [index, of] : {std::pair{point_fields, &StaticsMedium::field},
                                      {point_flux_densities, &StaticsMedium::flux_density}}) {
        const auto at = [&, of = of](const Vector3<Complex>& gradient) {
          return (*medium_.*of)(meshed_->mesh->material(points[k].cell), gradient);
        };
        const Vector3<Complex> value = at(u.gradient);
        const Vector3<Complex> least = at({negligible * swing / statics_.size(), 0, 0}) - at({});
        readings[index].values.insert(readings[index].values.end(), value.components.begin(),
                                      value.components.end());
        readings[index].floor = std::max(readings[index].floor, std::abs(least[0]) + std::abs(least[1]));
      }
    }
    for (const StaticReading index : {point_potentials, point_fields, point_flux_densities}) {
      readings[index].places = touched_items(points);
      readings[index].floor = max_over(comm(), readings[index].floor);
    }
  }

  const char* energy_objection() const {
    if (!statics_.monopoles.empty()) {
      return "a point source";
    }
    if (statics_.is_open && norm(statics_.applied_gradient) > 0) {
      return "the applied field";
    }
    return meshed_->has_jump ? "a jump in the fixed potentials" : nullptr;
  }

  double energy() const {
    const Mesh& mesh = *meshed_->mesh;
    RuleSampler sampler(*solution_->space, solution_->values, step().degree + 1);
    double sum = 0;
    for (int cell = 0; cell < mesh.cell_count(); ++cell) {
      for (const auto& [point, u] : sampler.on(cell, whole_cell)) {
        sum += point.weight *
               medium_->energy_density(mesh.material(cell), u.gradient + statics_.applied_gradient);
      }
    }
    return sum_over(comm(), sum);
  }

  void publish_conductors(Results& results) const {
    ResultTable table{file_names::conductors, names_of(statics_.conductors), {}};
    if (table.names.empty()) {
      return;
    }
    add_scalar(conductor_potentials, "/conductors/", "potential", words_.potential_units, table, results);
    add_scalar(conductor_totals, "/conductors/", words_.total.name, statics_.per_depth(words_.total.units),
               table, results);
    add_matrix(conductor_matrix, "/conductors/", words_.matrix.name, statics_.per_depth(words_.matrix.units),
               table, results);
    results.name_lists.push_back({"/conductors/names", table.names});
    results.tables.push_back(std::move(table));
  }

  void publish_forces(Results& results) const {
    if (has(all_forces)) {
      ResultTable table{file_names::forces, forces_->names(), {}};
      add_vector(all_forces, "/forces/", "force", statics_.per_depth("N"), table, results);
      results.name_lists.push_back({"/forces/names", table.names});
      results.tables.push_back(std::move(table));
    }
  }

  const Statics& statics_;
  const Vocabulary& words_;
  OwnSimplices simplices_;  // Of a mesh file.
  int refinement_ = 0;
  double cells_ = 0;
  double frequency_ = 0;
  std::optional<MeshedStatics> meshed_;
  std::optional<StaticsForces> forces_;
  std::optional<StaticsMedium> medium_;
  std::optional<StaticsSolution> solution_;
};

}  // namespace

std::unique_ptr<Study> make_statics_study(const Case& input, const Statics& statics, Tasks& tasks) {
  return std::make_unique<StaticsStudy>(input, statics, tasks);
}

}  // namespace equipot
