#include "equipot/head/shell_plan.h"

#include <algorithm>

#include "equipot/head/head_model.h"
#include "equipot/head/shell_mesh.h"
#include "equipot/model/magnetics.h"
#include "equipot/model/stimulation.h"

namespace equipot {
namespace {

/// Beyond this many positions, reciprocity does not consider refining around each. It is also one batch.
constexpr std::size_t few_positions = 16;

// The numbers below grade the mesh. They set the degree at which a tolerance is met, and so the cost; the
// error estimate does not rest on them.

/// Cell sizes are given for this tolerance, and scale as a power of it within a range.
constexpr double usual_tolerance = 1e-3;
constexpr double tightest_graded_tolerance = 1e-6;
constexpr double loosest_graded_tolerance = 1e-2;
constexpr double size_exponent = 0.1;

/// The cells along an edge of the cubed sphere. For many sources, they are about this many times the head's
/// radius over the distance from the shallowest sources to their sensors.
constexpr int fewest_divisions = 4;
constexpr int most_divisions = 14;
constexpr double divisions_per_depth = 1.1;
/// No coarse cell's radius is larger than this times the head's radius over the divisions.
constexpr double coarse_cell_radius = 1.5;

/// So many sources, but at most a quarter, may be too shallow for the mesh that is fine all over. They get
/// local refinement.
constexpr std::size_t shallow_exceptions = 4;

/// A layer that conducts this many times better than both of its neighbours, as CSF does, shorts a radial
/// dipole in it. The little that reaches the sensors had two to three times the relative error of other
/// sources, in five shells. So such a source counts as being at this part of its depth, and
/// is never an exception.
constexpr double shunt_contrast = 3;
constexpr double shunted_depth_share = 0.8;

/// A layer that conducts this many times worse than the outermost smooths the field of an electrode. Point
/// loads beneath it converge steadily. In the skull or the scalp they may not have settled at degree 8.
constexpr double screen_contrast = 5;

/// A cell's radius over the distance between source and sensor. Few sources can afford small cells, the
/// smallest beside an interface.
constexpr double cell_at_source_by_interface = 0.3;
constexpr double cell_at_source = 0.7;
constexpr double cell_at_sensor = 0.8;
constexpr double cell_at_many_sources = 1.2;
constexpr double cell_at_sensor_of_many = 1.3;
/// A cell's radius under a coil over the gap between them, which counts as at least this share of the head's
/// radius.
constexpr double cell_at_coil = 2;
constexpr double least_coil_gap = 0.05;
/// A cell's radius over a patch's half width, at a rim with no contact impedance and at one that it smooths
/// fully.
constexpr double cell_at_sharp_rim = 0.15;
constexpr double cell_at_smooth_rim = 0.6;
/// The largest cell at a singular centre, over the head's radius.
constexpr double cell_at_singular_centre = 0.02;
/// By how much a cell's radius may grow with each unit of its gap from a target.
constexpr double cell_growth = 4;

// Work is counted in solves of one right-hand side on one cell at the last degree, in a full batch. These
// figures were timed on five shells at the usual tolerance. They choose between plans and change no accuracy.

/// All degrees together, over the last one.
constexpr double work_of_all_degrees = 2;
/// Three right-hand sides cost as much as eight.
constexpr double small_batch_work = 8;
/// The lower degrees of a large montage, which are solved for its sketch.
constexpr double sketch_work = 16;
/// Setting up the multigrid for a cell, without and with hanging nodes in the mesh.
constexpr double conforming_setup_work = 4;
constexpr double hanging_setup_work = 13;
/// The factor by which hanging nodes slow the solves, mostly by more iterations.
constexpr double hanging_slowdown = 2;
/// Integrating the load of one subtracted source at all degrees.
constexpr double subtraction_work = 2500;
/// Halvings beyond this many add too few cells to matter to the count.
constexpr int deepest_counted_level = 8;

/// A place, and the largest radius of the cells there.
using Target = Ball;

/// The cells that a cube within a coarse cell becomes, less those that keep neighbours within one level.
double count_leaves(const ShellPlan& plan, const CoarseMesh& mesh, int cell, const Vec3& origin, int level) {
  const double width = std::ldexp(1.0, -level);
  const Ball bounds = ball_around(ReferenceCell{CellShape::cube, 3}, [&](const Vec3& xi) {
    const Vec3 within = origin + xi * width;
    const DualVec3 x = mesh.map(cell, {within[0], within[1], within[2]});
    return Vec3(x[0].value, x[1].value, x[2].value);
  });
  if (level == deepest_counted_level || !plan.is_too_large(bounds)) {
    return 1;
  }
  double count = 0;
  for (int child = 0; child < 8; ++child) {
    count += count_leaves(plan, mesh, cell, origin + cube_corner(child) * (width / 2), level + 1);
  }
  return count;
}

class ShellPlanner {
 public:
  // Each degree gains a factor that grows with distance over cell size, so tighter tolerances get smaller
  // cells.
  ShellPlanner(const Case& input, MPI_Comm comm)
      : input_(input),
        positions_(input.dipoles.positions),
        shells_(std::get<Shells>(input.geometry)),
        scalp_(shells_.layers.back().surface),
        scale_(std::pow(
            std::clamp(input.accuracy.tolerance, tightest_graded_tolerance, loosest_graded_tolerance) /
                usual_tolerance,
            size_exponent)) {
    measure_distances(comm);
    if (!sensors_.empty() && !input.stimulation && !input.accuracy.resumes_ungraded_run) {
      const Run own = equal_run(comm, positions_.size());
      for (std::size_t k = own.first; k < own.end; ++k) {
        if (shunted_depth_share * depths_[k] < shunted_depth_ && is_shunted(positions_[k])) {
          shunted_depth_ = shunted_depth_share * depths_[k];
        }
      }
      shunted_depth_ = min_over(comm, shunted_depth_);
    }
  }

  ShellPlan choose() const {
    const std::size_t count = input_.dipoles.source_count();
    const bool are_few = positions_.size() <= few_positions;
    const bool has_fewer_sources = count <= sensors_.size();
    // Here there is nothing to choose, or the stored tasks of an earlier release have chosen.
    if (input_.stimulation || count <= 1 || !(are_few || has_fewer_sources) ||
        input_.accuracy.resumes_ungraded_run) {
      ShellPlan plan = are_few ? around_sources() : all_over(shallow_exceptions);
      plan.subtracts_sources = has_fewer_sources;
      return plan;
    }
    ShellPlan local = around_sources();
    local.subtracts_sources = has_fewer_sources;
    const bool is_one_batch = has_fewer_sources && count <= few_positions;
    // The forecast of work does not see the high degree that point loads may need. One batch of sources can
    // afford to be subtracted instead.
    if (is_one_batch && !suits_point_loads()) {
      return local;
    }
    const ShellPlan even = all_over(is_one_batch ? 0 : shallow_exceptions);
    ShellPlan best = work(local) <= work(even) ? local : even;
    best.is_new = true;
    return best;
  }

 private:
  double radius() const {
    return *std::max_element(scalp_.semi_axes.components.begin(), scalp_.semi_axes.components.end());
  }

  double interface_distance(const Vec3& point) const {
    double distance = radius();
    for (const Layer& layer : shells_.layers) {
      distance = std::min(distance, norm(layer.surface.nearest_point(point) - point));
    }
    return distance;
  }

  /// Finds how far each source and each sensor is from the nearest of the other kind.
  void measure_distances(MPI_Comm comm) {
    const std::vector<Vec3> sensors = sensor_positions(input_);
    const std::vector<double> gaps = distances_to_sources(input_, comm, radius());
    const SizeField to_sensors = distance_to_readers(input_);
    const bool reads_outside =
        std::any_of(input_.points.begin(), input_.points.end(),
                    [&](const Sensor& point) { return is_outside_shells(shells_, point.position); });
    depths_ = made_together(comm, positions_.size(), [&](std::size_t source) {
      const Vec3& x = positions_[source];
      // Points outside read the whole surface.
      return to_sensors.at(x, reads_outside ? norm(scalp_.nearest_point(x) - x) : radius());
    });
    for (std::size_t k = 0; k < sensors.size(); ++k) {
      sensors_.push_back({sensors[k], gaps[k]});
    }
  }

  /// That of the shallowest source but so many.
  double least_depth(std::size_t exceptions) const {
    std::vector<double> least(exceptions + 1);
    std::partial_sort_copy(depths_.begin(), depths_.end(), least.begin(), least.end());
    return least.back();
  }

  std::size_t layer_of(const Vec3& point) const {
    std::size_t layer = 0;
    while (layer + 1 < shells_.layers.size() && shells_.layers[layer].surface.level(point) > 1) {
      ++layer;
    }
    return layer;
  }

  double conductivity(std::size_t layer) const {
    return conductivity_tensor(input_.materials[shells_.layers[layer].material], {}).mean();
  }

  /// Whether a point is in a layer that conducts much better than those on both of its sides.
  bool is_shunted(const Vec3& point) const {
    const std::size_t k = layer_of(point);
    return k > 0 && k + 1 < shells_.layers.size() &&
           conductivity(k) > shunt_contrast * std::max(conductivity(k - 1), conductivity(k + 1));
  }

  /// Whether a layer like the skull lies between a point and the outermost one.
  bool is_screened(const Vec3& point) const {
    const std::size_t last = shells_.layers.size() - 1;
    for (std::size_t k = layer_of(point) + 1; k < last; ++k) {
      if (screen_contrast * conductivity(k) < conductivity(last)) {
        return true;
      }
    }
    return false;
  }

  /// Points may lie on the sources' side of a screen, and at a frequency displacement currents bridge it.
  bool suits_point_loads() const {
    return input_.points.empty() && input_.frequencies.empty() &&
           wanted_divisions(std::min(least_depth(0), shunted_depth_)) <= most_divisions &&
           std::all_of(positions_.begin(), positions_.end(), [&](const Vec3& x) { return is_screened(x); });
  }

  /// A large core saves a sixth of the cells of four shells. It is calibrated for the fields of electrodes in
  /// an isotropic brain, where they are smooth. Pinned runs keep their meshes, and stored tasks need theirs.
  bool may_enlarge_core() const {
    const Material& brain = input_.materials[shells_.layers.front().material];
    return shells_.layers.size() > 1 && std::holds_alternative<double>(brain.conductivity) &&
           input_.points.empty() && input_.frequencies.empty() && !input_.stimulation && !input_.magnetics &&
           !input_.accuracy.is_pinned() && !input_.accuracy.resumes_ungraded_run;
  }

  double wanted_divisions(double depth) const {
    return std::ceil(divisions_per_depth * radius() / (scale_ * depth));
  }

  /// A coarse mesh, with small cells at each source.
  ShellPlan around_sources() const {
    ShellPlan plan{fewest_divisions, {}, radius()};
    for (std::size_t k = 0; k < positions_.size(); ++k) {
      const Target source{positions_[k], depths_[k]};
      // Beside an interface the source has an image, which is not subtracted.
      add_target(source,
                 std::clamp(2 * interface_distance(source.center) / source.radius,
                            cell_at_source_by_interface, cell_at_source),
                 plan);
    }
    add_other_targets(cell_at_sensor, plan);
    return plan;
  }

  /// A mesh that is fine enough for all sources but some of the shallowest.
  ShellPlan all_over(std::size_t exceptions) const {
    const double depth = least_depth(std::min(exceptions, positions_.size() / 4));
    const double wanted = wanted_divisions(std::min(depth, shunted_depth_));
    ShellPlan plan{
        static_cast<int>(std::clamp<double>(wanted, fewest_divisions, most_divisions)), {}, radius()};
    plan.core = may_enlarge_core() && suits_large_core(plan.divisions) ? Core::large : Core::small;
    plan.is_new = shunted_depth_ < depth || plan.core == Core::large;
    for (std::size_t k = 0; k < positions_.size(); ++k) {
      add_target({positions_[k], depths_[k]}, cell_at_many_sources, plan);
    }
    add_other_targets(cell_at_sensor_of_many, plan);
    return plan;
  }

  void add_target(const Target& place, double cell_per_distance, ShellPlan& plan) const {
    const double allowed = scale_ * cell_per_distance * place.radius;
    if (allowed < coarse_cell_radius * radius() / plan.divisions) {
      plan.targets.push_back({place.center, allowed});
    }
  }

  /// All but those at the sources, which must be there already.
  void add_other_targets(double cell_per_sensor_distance, ShellPlan& plan) const {
    for (const Target& sensor : sensors_) {
      add_target(sensor, cell_per_sensor_distance, plan);
    }
    for (const auto& [position, gap] : footprints_of(input_)) {
      add_target({position, std::max(gap, least_coil_gap * radius())}, cell_at_coil, plan);
    }

    if (input_.stimulation) {
      add_rim_targets(*input_.stimulation, plan.targets);
    }

    // Radial and tangential conductivities make the centre a singular point.
    const Layer& core = shells_.layers.front();
    if (std::holds_alternative<RadialTangential>(input_.materials[core.material].conductivity)) {
      plan.targets.push_back(
          {core.surface.center,
           radius() * std::min(cell_at_singular_centre, std::sqrt(input_.accuracy.tolerance) / 4)});
    }

    std::vector<SizeField::Target> sizes;
    sizes.reserve(plan.targets.size());
    for (const Target& target : plan.targets) {
      sizes.push_back({target.center, target.radius, cell_growth});
    }
    plan.sizes = SizeField(std::move(sizes));
  }

  // The current density jumps at a patch's rim, and without contact impedance it is singular there.
  double cell_at_rim(const Patch& patch) const {
    const double sigma = conductivity(shells_.layers.size() - 1);
    const double smoothness = std::sqrt(patch.impedance(0).real() * sigma / patch.half_width());
    return scale_ * scale_ * patch.half_width() *
           std::clamp(cell_at_smooth_rim * smoothness, cell_at_sharp_rim, cell_at_smooth_rim);
  }

  void add_rim_targets(const Stimulation& stimulation, std::vector<Target>& targets) const {
    for (const Patch& patch : stimulation.patches) {
      if (patch.shape == Patch::Shape::disc) {
        add_round_rim_targets(patch, targets);
      }
    }
    for (const RimPoint& point : stimulation.outline) {
      if (const Patch& patch = stimulation.patches[point.patch]; patch.shape != Patch::Shape::disc) {
        targets.push_back({point.position, cell_at_rim(patch)});
      }
    }
  }

  void add_round_rim_targets(const Patch& patch, std::vector<Target>& targets) const {
    constexpr int count = 24;
    const double size = cell_at_rim(patch);
    const Vec3 normal = scalp_.normal(patch.center) / norm(scalp_.normal(patch.center));
    const Vec3 first = tangent_to(normal);
    for (int k = 0; k < count; ++k) {
      const Vec3 along =
          first * std::cos(2 * pi * k / count) + cross(normal, first) * std::sin(2 * pi * k / count);
      Vec3 rim = patch.center + along * (patch.radius / norm(along));
      for (int step = 0; step < 4; ++step) {
        const Vec3 chord = scalp_.nearest_point(rim) - patch.center;
        rim = patch.center + chord * (patch.radius / norm(chord));
      }
      targets.push_back({rim, size});
    }
  }

  double work(const ShellPlan& plan) const {
    const CoarseMesh mesh = shell_mesh(shells_, plan.divisions, plan.core);
    const auto coarse_cells = static_cast<int>(mesh.cells.size());
    double cells = 0;
    for (int cell = 0; cell < coarse_cells; ++cell) {
      cells += plan.targets.empty() ? 1 : count_leaves(plan, mesh, cell, {}, 0);
    }
    const std::size_t sources = input_.dipoles.source_count();
    const std::size_t right_hand_sides = std::min(sources, sensors_.size());
    const bool is_complex = !input_.frequencies.empty();
    const auto parts = static_cast<double>(right_hand_sides * (is_complex ? 2 : 1));
    const double each_degree = parts <= 2 ? parts : std::max(parts, small_batch_work);
    double solves = work_of_all_degrees * each_degree;
    if (!plan.subtracts_sources && input_.points.empty() && !is_complex) {
      solves = std::min(solves, each_degree + sketch_work);
    }
    const double per_cell = cells > coarse_cells
                                ? work_of_all_degrees * hanging_setup_work + hanging_slowdown * solves
                                : work_of_all_degrees * conforming_setup_work + solves;
    return cells * per_cell + (plan.subtracts_sources ? subtraction_work * static_cast<double>(sources) : 0);
  }

  const Case& input_;
  const MachineList<Vec3>& positions_;  // Of the sources.
  const Shells& shells_;
  Ellipsoid scalp_;
  double scale_;
  MachineList<double> depths_;       // How far each source is from the nearest sensor.
  std::vector<Target> sensors_;      // With the distance from the nearest source.
  double shunted_depth_ = HUGE_VAL;  // What the shallowest shunted source counts as.
};

}  // namespace

bool ShellPlan::is_too_large(const Ball& cell) const {
  constexpr double rounding = 1 + 1e-9;
  return cell.radius < head_radius &&
         sizes.is_below(cell.center, rounding * (1 + cell_growth) * cell.radius) &&
         std::any_of(targets.begin(), targets.end(), [&](const Ball& target) {
           return cell.radius > target.radius &&
                  cell.radius >
                      target.radius + cell_growth * (norm(cell.center - target.center) - cell.radius);
         });
}

ShellPlan plan_shells(const Case& input, MPI_Comm comm) {
  return ShellPlanner(input, comm).choose();
}

bool is_outside_shells(const Shells& shells, const Vec3& point) {
  constexpr double surface_rounding = 1e-8;
  return shells.layers.back().surface.level(point) > 1 + surface_rounding;
}

}  // namespace equipot
