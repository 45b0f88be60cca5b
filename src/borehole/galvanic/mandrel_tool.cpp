// Metal electrodes on a mandrel. One mesh gives the borehole's response to splines along the mandrel. At each
// depth that and the cross-section's short waves make the electrodes' resistance matrix
// (borehole/galvanic/short_waves.h), and every focusing mode is then a tiny dense solve.
#include <algorithm>
#include <optional>

#include "equipot/base/names.h"
#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/borehole/galvanic/cross_sections.h"
#include "equipot/borehole/galvanic/logging_tool.h"
#include "equipot/borehole/galvanic/mandrel_loads.h"
#include "equipot/borehole/galvanic/short_waves.h"
#include "equipot/fem/electrodes.h"
#include "equipot/fem/power.h"
#include "equipot/linalg/blas.h"
#include "equipot/model/focusing.h"
#include "equipot/model/radial_zones.h"

namespace equipot {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// The numbers below were set by trial. They tie the splines, the modes and the layers to the order, so that
// all errors fall together and the estimate sees each.

/// The mesh's nodes between two splines rise with the order along this line, between two bounds.
constexpr double spline_nodes_at_order_zero = 0.55;
constexpr double spline_nodes_per_order = 0.25;
constexpr double fewest_spline_nodes = 1.8;
constexpr double most_spline_nodes = 2.5;
/// Where nothing varies with depth, the cross-section describes more of the response, and the splines get
/// more nodes.
constexpr double extra_nodes_in_uniform_hole = 0.4;
constexpr double extra_nodes_without_hole = 1.4;
/// The fine layers reach this many splines beyond those of the outermost projection.
constexpr int spare_splines = 5;

/// A layer is at most this many of the mandrel's radii thick, and the tool spans at least so many layers.
constexpr double layer_in_mandrel_radii = 4;
constexpr double fewest_layers_along_tool = 4;
/// Axisymmetric cells cost little, and are this much thinner.
constexpr double axisymmetric_layer_share = 0.75;
/// Where the cross-section changes with depth, layers shrink by these factors with each of so many orders.
constexpr double layer_shrinkage = 0.8;
constexpr double cut_layer_shrinkage = 0.9;
constexpr int most_layer_shrinkings = 5;
/// Where bed boundaries pass the short bands, the splines limit the accuracy long before the degree does, and
/// cost far less. In three dimensions the layers then have this share of their thickness at order 3, and
/// shrink by this factor, to meet the usual ones at order 8. On wells of random beds that saves one degree.
constexpr double thin_layer_share = 0.47;
constexpr double thin_layer_shrinkage = 0.93;
/// A window's depths span this many tool lengths, plus this many layers.
constexpr double window_in_tool_lengths = 1.5;
constexpr double window_in_layers = 24;

/// Eigen's own products do without the wide registers that the BLAS picks at run time.
blas::Matrix view_of(Eigen::Ref<MatrixXd> matrix) {
  return {matrix.data(), static_cast<int>(matrix.rows()), static_cast<int>(matrix.cols()),
          static_cast<int>(matrix.outerStride())};
}

/// target = keep target + outer inner outer^T.
void add_congruent(const Eigen::Ref<MatrixXd>& target, double keep, MatrixXd& outer, MatrixXd inner) {
  MatrixXd half(outer.rows(), outer.cols());
  blas::subtract_product(view_of(half), 0, view_of(outer), view_of(inner), false);
  blas::subtract_product(view_of(target), keep, view_of(half), view_of(outer), true);
}

bool varies_with_depth(const Borehole& borehole) {
  return borehole.beds.size() > 1 || borehole.caliper.size() > 1 || zones_have_ends(borehole);
}

/// Whether a bed boundary meets the wall, at some depth of the log, near the bands that are shorter than a
/// layer. Those are the monitors and the measuring electrode, which read the short waves of its edge.
bool boundary_passes_short_bands(const Borehole& borehole, double layer) {
  Interval bands{HUGE_VAL, -HUGE_VAL};
  for (const MetalElectrode& electrode : borehole.tool.electrodes) {
    for (const auto& [from, to] : electrode.bands) {
      bands = to - from < layer ? Interval{std::min(bands.from, from), std::max(bands.to, to)} : bands;
    }
  }
  const auto is_passed = [&](double depth) {
    const double reach =
        layer + caliper_at(borehole.caliper, depth).diameter / 2 * (1 + std::tan(borehole.dip));
    return bed_at(borehole.beds, depth + bands.from - reach) <
           bed_at(borehole.beds, depth + bands.to + reach);
  };
  return !borehole.caliper.empty() && bands.from < bands.to &&
         std::any_of(borehole.depths.begin(), borehole.depths.end(), is_passed);
}

/// The shortest wave that the splines carry is two spacings long, and so spans twice `nodes` nodes of the
/// mesh. More nodes lower the mesh's error on that wave, but leave more of the response to the cross-section.
double spline_spacing(const Borehole& borehole, double layer, const Discretisation& step) {
  const double extra = varies_with_depth(borehole) ? 0
                                                   : (borehole.caliper.empty() ? extra_nodes_without_hole
                                                                               : extra_nodes_in_uniform_hole);
  const double nodes = std::clamp(spline_nodes_at_order_zero + spline_nodes_per_order * order_of(step),
                                  fewest_spline_nodes, most_spline_nodes) +
                       extra;
  return nodes * layer / step.degree / (1 << step.refinement);
}

/// What depends on the step but not on the depth.
struct Expansion {
  Expansion(const Borehole& borehole, const Discretisation& step, double layer)
      : order(order_of(step)),
        basis(borehole.tool, order),
        spacing(spline_spacing(borehole, layer, step)),
        modes{symmetry_of(borehole) == Symmetry::none},
        low_modes(symmetry_of(borehole) == Symmetry::rotational ? 1 : modes.count(std::max(order / 2, 1))),
        all_modes(
            borehole.tool.offset > 0
                ? std::max(modes.count(std::min(2 + order, CrossSections::highest_angular_order)), low_modes)
                : low_modes),
        waves(basis, spacing) {}

  Index size() const { return Index{low_modes} * basis.size(); }

  int order;
  BandBasis basis;
  double spacing;
  AngularModes modes;
  int low_modes, all_modes;
  ShortWaves waves;
};

/// Where the parts of a depth's record begin. The readings come first.
struct RecordLayout {
  RecordLayout(const Borehole& model, Index basis_size)
      : electrodes(static_cast<Index>(model.tool.electrodes.size())),
        modes(static_cast<Index>(model.tool.modes.size())),
        resistance(modes),
        currents(resistance + electrodes * electrodes),
        voltages(currents + modes * electrodes),
        short_wave_power(voltages + modes * electrodes),
        pairs(short_wave_power + 1),
        pair_size(model.extras.sensitivities == LogExtras::Depths::none ? 0 : 2 * basis_size + 1),
        density(pairs + modes * pair_size),
        size(density + basis_size) {}

  Index electrodes, modes, resistance, currents, voltages;
  Index short_wave_power;  // Of the first mode.
  // For sensitivities, each mode's density, its adjoint, and their short waves' product.
  Index pairs, pair_size;
  Index density;  // Of the first mode.
  Index size;
};

class MandrelTool final : public LoggingTool {
 public:
  explicit MandrelTool(const Borehole& borehole)
      : model_(borehole),
        sections_(model_),
        span_(electrode_span(borehole.tool)),
        mud_varies_(mud_varies(borehole) || beds_touch_mandrel(borehole)) {
    // The fit of a guard's edge must die out between guard and monitors, whose distances scale with the
    // mandrel.
    double diameter = HUGE_VAL;
    for (const double depth : model_.caliper.empty() ? std::vector<double>() : model_.depths) {
      diameter = std::min(diameter, caliper_at(model_.caliper, depth).diameter);
    }
    layer_ = std::min(
        {layer_in_mandrel_radii * model_.tool.radius, diameter, span_.length() / fewest_layers_along_tool});
    // Thin layers cost too much if beds cut them, or if the outer rings cannot lower their degree.
    has_thin_layers_ = symmetry_of(model_) != Symmetry::rotational && !beds_cut_cells(model_) &&
                       !needs_plain_cells(model_) && boundary_passes_short_bands(model_, layer_);
  }

  const Borehole& model() const override { return model_; }

  // Cut cells and thin layers cost so much that a loose tolerance should end a degree sooner.
  int lowest_degree() const override { return beds_cut_cells(model_) || has_thin_layers_ ? 2 : 3; }

  std::vector<std::string> curve_names() const override { return names_of(model_.tool.modes); }

  // The right-hand sides and the unknowns both grow with the length of window plus tool, which favours a
  // window of about the tool's length. The ends of a short mandrel move with the tool, so each depth then
  // needs its own mesh.
  double window_length() const override {
    return model_.tool.length ? 0 : window_in_tool_lengths * span_.length() + window_in_layers * layer_;
  }

  GridRequest grid_request(const Interval& depths, const Discretisation& step) const override {
    const double margin = (Splines::margin + spare_splines) * spline_spacing(model_, layer(step), step);
    GridRequest request;
    request.fine = {depths.from + span_.from - margin, depths.to + span_.to + margin};
    request.layer = layer(step);
    // Thin layers end a degree sooner, so the model's simplifications must shrink a degree sooner too.
    request.coarseness = coarseness_of({step.refinement, step.degree + (has_thin_layers_ ? 1 : 0)});
    request.order = order_of(step);
    if (model_.tool.length) {
      request.mandrel = {depths.from - *model_.tool.length / 2, depths.from + *model_.tool.length / 2};
    }
    return request;
  }

  std::vector<double> measure(LogWindow& window, const std::vector<double>& depths,
                              const Discretisation& step) override {
    const Expansion& expansion = expansion_for(step);
    const Splines splines = splines_from(depths.front(), expansion);
    const int count = expansion.basis.first_spline(splines, depths.back()) +
                      expansion.basis.spline_count(expansion.spacing);
    const MatrixXd response = MandrelLoads(window.problem().space(), window.grid(), splines, count,
                                           expansion.modes, expansion.low_modes)
                                  .response(window.problem());

    const StageTimer timer("electrodes");
    MPI_Comm comm = window.mesh().comm();
    const RecordLayout layout(model_, expansion.size());
    const std::vector<Section> sections = sections_.choose(window.grid(), depths, coarseness_of(step));
    sections_.compute(comm, sections, expansion.modes, expansion.waves.wavenumbers());
    std::vector<double> records(depths.size() * layout.size, 0.0);
    std::optional<SectionMatrices> matrices;
    const auto [first, end] = equal_run(comm, depths.size());
    for (std::size_t k = first; k < end; ++k) {
      if (!matrices || !CrossSections::are_same(sections[k], sections[k - 1])) {
        matrices = expansion.waves.matrices(sections_.response(sections[k], expansion.all_modes),
                                            expansion.low_modes);
      }
      Eigen::Map<VectorXd> record(&records[k * layout.size], layout.size);
      record = measure_at(depths[k], splines, response, *matrices, layout);
    }
    sum_in_place(comm, records);
    return records;
  }

  std::vector<double> uniform_readings(MPI_Comm comm, const Discretisation& step,
                                       const SolverRequest& request) override {
    Borehole uniform{{}, 0, {{0, 1, 1, 0, 0}}, false, model_.tool, {0}};
    uniform.tool.offset = 0;
    MandrelTool tool(uniform);
    LogWindow window(comm, uniform, make_borehole_grid(uniform, tool.grid_request({0, 0}, step)), step,
                     request);
    std::vector<double> record = tool.measure(window, {0}, step);
    record.resize(model_.tool.modes.size());
    return record;
  }

  void conclude(const FinishedLog& log, Results& results) override {
    const Expansion& expansion = expansion_for(log.step);
    const RecordLayout layout(model_, expansion.size());
    const auto dataset = [&](const std::string& path, const char* units, Index first,
                             std::vector<std::size_t> shape) {
      shape.insert(shape.begin(), model_.depths.size());
      Array values(shape);
      const std::size_t length = values.size() / model_.depths.size();
      for (std::size_t k = 0; k < model_.depths.size(); ++k) {
        std::copy_n(&log.records[k * layout.size + first], length, &values.real[k * length]);
      }
      results.datasets.push_back({path, units, std::move(values)});
    };
    const auto electrodes = static_cast<std::size_t>(layout.electrodes);
    dataset("/tool/resistance_matrix", "ohm", layout.resistance, {electrodes, electrodes});
    dataset("/tool/currents", "A", layout.currents, {model_.tool.modes.size(), electrodes});
    dataset("/tool/voltages", "V", layout.voltages, {model_.tool.modes.size(), electrodes});

    NameList names{"/tool/electrodes", {}};
    for (const MetalElectrode& electrode : model_.tool.electrodes) {
      names.names.push_back(electrode.name);
    }
    results.name_lists = {names, {"/tool/modes", curve_names()}};

    const auto record = VectorXd::Map(&log.records[log.field_index * layout.size], layout.size);
    const double depth = model_.depths[log.field_index];
    LogWindow& window = log.window();
    const Space& space = window.problem().space();
    const Block<double> solution =
        potential_of(window, {record.data(), 0, depth, log.window_start, log.step}, layout.density);
    const double supplied = record.segment(layout.currents, layout.electrodes)
                                .dot(record.segment(layout.voltages, layout.electrodes));
    const double dissipated = dissipated_power(space, window.medium().real, solution) / window.share() +
                              record[layout.short_wave_power];
    results.report.figures = {{"power_supplied", supplied},
                              {"power_dissipated", dissipated},
                              {"power_imbalance", std::abs(dissipated / supplied - 1)}};
    if (log.with_fields) {
      results.fields = window.sample(solution, {}, depth, field_reach());
    }
  }

  double field_reach() const override { return span_.length(); }

  ReadingFields reading_fields(LogWindow& window, const LogReading& reading) override {
    const Index size = expansion_for(reading.step).size();
    const RecordLayout layout(model_, size);
    const Index pair = layout.pairs + static_cast<Index>(reading.curve) * layout.pair_size;
    return {{potential_of(window, reading, pair), {}},
            {potential_of(window, reading, pair + size), {}},
            {},
            reading.record[pair + 2 * size]};
  }

  std::vector<Feed> feeds(const LogReading& reading) override {
    const Expansion& expansion = expansion_for(reading.step);
    const double* density = reading.record + RecordLayout(model_, expansion.size()).density;
    std::vector<Feed> all;
    Index function = 0;
    for (const MetalElectrode& electrode : model_.tool.electrodes) {
      for (const auto& [from, to] : electrode.bands) {
        while (expansion.basis.totals().row(function).isZero()) {
          ++function;  // Only a band's first function carries current.
        }
        all.push_back({{reading.depth + from, reading.depth + to}, density[function++]});
      }
    }
    return all;
  }

 private:
  /// Where the cross-section changes with depth, the splines must get finer faster than the degree makes
  /// them. Steep beds change it slowly.
  double layer(const Discretisation& step) const {
    if (has_thin_layers_) {
      return layer_ * thin_layer_share *
             std::pow(thin_layer_shrinkage, std::min(order_of(step) - 3, most_layer_shrinkings));
    }
    const double plane = symmetry_of(model_) == Symmetry::rotational ? axisymmetric_layer_share : 1;
    const double ratio =
        !varies_with_depth(model_) ? 1 : (beds_cut_cells(model_) ? cut_layer_shrinkage : layer_shrinkage);
    return layer_ * plane * std::pow(ratio, std::clamp(order_of(step) - 3, 0, most_layer_shrinkings));
  }

  const Expansion& expansion_for(const Discretisation& step) {
    const std::pair key(step.refinement, step.degree);
    if (!expansion_ || key != expansion_step_) {
      expansion_.emplace(model_, step, layer(step));
      expansion_step_ = key;
    }
    return *expansion_;
  }

  /// Placed so that the first depth's projection starts at spline 0.
  Splines splines_from(double first_depth, const Expansion& expansion) const {
    return {first_depth + span_.from - (Splines::margin + 0.5) * expansion.spacing, expansion.spacing};
  }

  /// Collective: of the long waves of the density that begins at `start` in the record.
  Block<double> potential_of(LogWindow& window, const LogReading& reading, Index start) {
    const Expansion& expansion = expansion_for(reading.step);
    const Splines splines = splines_from(reading.window_start, expansion);
    const int first = expansion.basis.first_spline(splines, reading.depth);
    const MatrixXd projection = expansion.basis.project(splines, reading.depth);
    const MatrixXd coefficients =
        projection * MatrixXd::Map(reading.record + start, projection.cols(), expansion.low_modes);
    const MandrelLoads loads(window.problem().space(), window.grid(),
                             {splines.origin + first * splines.spacing, splines.spacing},
                             static_cast<int>(projection.rows()), expansion.modes, expansion.low_modes);
    return loads.solve(window.problem(), coefficients.reshaped());
  }

  /// D of borehole/galvanic/short_waves.h, relative to the mud at the measuring depth; none in uniform mud.
  /// Without a hole, the beds take the mud's place.
  std::optional<MatrixXd> mud_weighting(double depth) const {
    if (!mud_varies_) {
      return std::nullopt;
    }
    return expansion_->basis.multiplication([&, central = sections_.mud_resistivity(depth)](double position) {
      return std::sqrt(sections_.mud_resistivity(depth + position) / central);
    });
  }

  VectorXd measure_at(double depth, const Splines& splines, const MatrixXd& response,
                      const SectionMatrices& section, const RecordLayout& layout) const {
    const Expansion& expansion = *expansion_;
    const MatrixXd projection = expansion.basis.project(splines, depth);
    const Index modes = expansion.low_modes;
    const Index count = projection.rows();
    const Index size = projection.cols();
    const Index first = expansion.basis.first_spline(splines, depth);
    const Index all = response.rows() / modes;  // The window's splines.
    const double resistivity = sections_.mud_resistivity(depth);
    const std::optional<MatrixXd> weighting = mud_weighting(depth);
    MatrixXd galerkin = resistivity * section.bands;
    MatrixXd turned = projection.transpose();
    MatrixXd turned_weighting = weighting ? MatrixXd(weighting->transpose()) : MatrixXd();
    for (Index a = 0; a < modes; ++a) {
      for (Index b = 0; b < modes; ++b) {
        auto block = galerkin.block(a * size, b * size, size, size);
        const auto of_mesh = response.block(a * all + first, b * all + first, count, count);
        const auto of_section = section.splines.block(a * count, b * count, count, count);
        if (weighting) {
          add_congruent(block, 1, turned, -resistivity * of_section);
          add_congruent(block, 0, turned_weighting, block);
          add_congruent(block, 1, turned, of_mesh);
        } else {
          add_congruent(block, 1, turned, of_mesh - resistivity * of_section);
        }
      }
    }
    MatrixXd totals = MatrixXd::Zero(galerkin.rows(), layout.electrodes);
    totals.topRows(size) = expansion.basis.totals();
    const ElectrodeSystem<double> system(galerkin, totals);

    const auto weighted = [&](const VectorXd& density) {
      return weighting ? VectorXd((*weighting * density.reshaped(size, modes)).reshaped()) : density;
    };
    const auto short_waves = [&](const VectorXd& one, const VectorXd& other) {
      const VectorXd a = weighted(one);
      const VectorXd b = weighted(other);
      const VectorXd long_a = (projection * a.reshaped(size, modes)).reshaped();
      const VectorXd long_b = (projection * b.reshaped(size, modes)).reshaped();
      return resistivity * (a.dot(section.bands * b) - long_a.dot(section.splines * long_b));
    };

    VectorXd record(layout.size);
    record.segment(layout.resistance, system.resistance.size()) = system.resistance.transpose().reshaped();
    for (Index k = 0; k < layout.modes; ++k) {
      const FocusingMode& mode = model_.tool.modes[k];
      const VectorXd currents = focused_currents(mode, system.resistance);
      record[k] = mode_reading(mode, system.resistance, currents);
      record.segment(layout.currents + k * layout.electrodes, layout.electrodes) = currents;
      record.segment(layout.voltages + k * layout.electrodes, layout.electrodes) =
          system.resistance * currents;
      if (layout.pair_size > 0) {
        const VectorXd forward = system.densities * currents;
        const VectorXd adjoint = system.densities * adjoint_currents(mode, system.resistance);
        record.segment(layout.pairs + k * layout.pair_size, layout.pair_size) << forward, adjoint,
            short_waves(forward, adjoint);
      }
    }
    const VectorXd density = system.densities * record.segment(layout.currents, layout.electrodes);
    record.tail(density.size()) = density;
    record[layout.short_wave_power] = short_waves(density, density);
    return record;
  }

  Borehole model_;
  CrossSections sections_;
  Interval span_;
  bool mud_varies_;
  double layer_ = 0;
  bool has_thin_layers_ = false;
  std::optional<Expansion> expansion_;
  std::pair<int, int> expansion_step_;
};

}  // namespace

std::unique_ptr<LoggingTool> make_mandrel_tool(const Borehole& borehole) {
  return std::make_unique<MandrelTool>(borehole);
}

}  // namespace equipot
