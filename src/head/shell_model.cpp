// Nested spheres and ellipsoids. What limits the accuracy is the distance from a source to the sensors that
// read it: a cell must not be much larger than that. The mesh is graded to such pairs, and the degree does
// the rest.
#include <algorithm>

#include "equipot/head/exterior.h"
#include "equipot/head/shell_mesh.h"
#include "equipot/model/stimulation.h"
#include "equipot/study/accuracy.h"

namespace equipot {
namespace {

/// Up to this many sources get cells refined around them. More are served by a finer mesh all over.
constexpr std::size_t few_sources = 16;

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

/// A cell's radius over the distance between source and sensor. Few sources can afford small cells, the
/// smallest beside an interface.
constexpr double cell_at_source_by_interface = 0.3;
constexpr double cell_at_source = 0.7;
constexpr double cell_at_sensor = 0.8;
constexpr double cell_at_many_sources = 1.2;
constexpr double cell_at_sensor_of_many = 1.3;
/// A cell's radius over that of a patch, at a rim with no contact impedance and at one that it smooths fully.
constexpr double cell_at_sharp_rim = 0.15;
constexpr double cell_at_smooth_rim = 0.6;
/// The largest cell at a singular centre, over the head's radius.
constexpr double cell_at_singular_centre = 0.02;
/// By how much a cell's radius may grow with each unit of its gap from a target.
constexpr double cell_growth = 4;

/// Points within the rounding of an input file count as on the surface.
constexpr double surface_rounding = 1e-8;
/// The residual of the exterior problem: a part of the tolerance that adds nothing to the error, down to what
/// rounding allows.
constexpr double exterior_residual_share = 1e-3;
constexpr double smallest_exterior_residual = 1e-10;
constexpr double pinned_exterior_residual = 1e-9;

/// A place, and the largest radius of the cells there.
using Target = Ball;

class ShellModel final : public HeadModel {
 public:
  ShellModel(const Case& input, MPI_Comm comm)
      : input_(input),
        shells_(std::get<Shells>(input.geometry)),
        scalp_(shells_.layers.back().surface),
        comm_(comm) {
    for (const Sensor& point : input.points) {
      if (is_outside(point.position)) {
        outside_.push_back(point.position);
      }
    }
    find_targets();
  }

  std::unique_ptr<Mesh> make_mesh(const MeshChoice& choice) const override {
    return make_forest(comm_, shell_mesh(shells_, divisions_), graded(choice.refinement));
  }

  std::pair<int, int> degrees() const override {
    return {first_degree_for(input_.accuracy.tolerance), Accuracy::highest_degree};
  }

  int material(const Mesh& mesh, int cell) const override {
    return shells_.layers[mesh.material(cell)].material;
  }

  Tensor conductivity(const Mesh& mesh, int cell, const Vec3& position) const override {
    const Layer& layer = shells_.layers[mesh.material(cell)];
    return conductivity_tensor(input_.materials[layer.material], layer.surface.normal(position));
  }

  double radius() const override {
    return *std::max_element(scalp_.semi_axes.components.begin(), scalp_.semi_axes.components.end());
  }

  bool is_outside(const Vec3& point) const override { return scalp_.level(point) > 1 + surface_rounding; }

  Continuation continuation(int refinement, int degree) const override {
    if (outside_.empty()) {
      return {};
    }
    const std::unique_ptr<Mesh> exterior =
        make_forest(comm_, exterior_mesh(scalp_, divisions_), graded(refinement));
    const double tolerance =
        input_.accuracy.is_pinned()
            ? pinned_exterior_residual
            : std::max(exterior_residual_share * input_.accuracy.tolerance, smallest_exterior_residual);
    return continue_outwards(*exterior, scalp_boundary, far_boundary, degree, outside_, tolerance);
  }

 private:
  double interface_distance(const Vec3& point) const {
    double distance = radius();
    for (const Layer& layer : shells_.layers) {
      distance = std::min(distance, norm(layer.surface.nearest_point(point) - point));
    }
    return distance;
  }

  /// Each source and each sensor, with its distance from the nearest of the other kind.
  std::pair<std::vector<Target>, std::vector<Target>> distances() const {
    std::vector<Target> sources;
    std::vector<Target> sensors;
    for (const std::vector<Sensor>* list : {&input_.electrodes.sensors, &input_.points}) {
      for (const Sensor& sensor : *list) {
        sensors.push_back({sensor.position, radius()});
      }
    }
    for (const Vec3& source : input_.dipoles.positions) {
      // Points outside read the whole surface.
      double nearest = outside_.empty() ? radius() : norm(scalp_.nearest_point(source) - source);
      for (Target& sensor : sensors) {
        const double distance = norm(sensor.center - source);
        nearest = std::min(nearest, distance);
        sensor.radius = std::min(sensor.radius, distance);
      }
      sources.push_back({source, nearest});
    }
    return {sources, sensors};
  }

  // Each degree gains a factor that grows with distance over cell size, so tighter tolerances get smaller
  // cells.
  void find_targets() {
    const double scale =
        std::pow(std::clamp(input_.accuracy.tolerance, tightest_graded_tolerance, loosest_graded_tolerance) /
                     usual_tolerance,
                 size_exponent);
    auto [sources, sensors] = distances();
    std::sort(sources.begin(), sources.end(),
              [](const Target& a, const Target& b) { return a.radius < b.radius; });
    const bool are_few = sources.size() <= few_sources;
    if (!are_few) {
      const double wanted = divisions_per_depth * radius() / (scale * sources[few_sources / 4].radius);
      divisions_ = static_cast<int>(std::clamp<double>(std::ceil(wanted), fewest_divisions, most_divisions));
    }
    const auto add = [&](const Target& place, double cell_per_distance) {
      const double allowed = scale * cell_per_distance * place.radius;
      if (allowed < coarse_cell_radius * radius() / divisions_) {
        targets_.push_back({place.center, allowed});
      }
    };
    for (const Target& source : sources) {
      // Beside an interface the source has an image, which is not subtracted.
      add(source, are_few ? std::clamp(2 * interface_distance(source.center) / source.radius,
                                       cell_at_source_by_interface, cell_at_source)
                          : cell_at_many_sources);
    }
    for (const Target& sensor : sensors) {
      add(sensor, are_few ? cell_at_sensor : cell_at_sensor_of_many);
    }

    for (const Patch& patch : input_.stimulation ? input_.stimulation->patches : std::vector<Patch>()) {
      add_rim_targets(patch, scale);
    }

    // Radial and tangential conductivities make the centre a singular point.
    const Layer& core = shells_.layers.front();
    if (std::holds_alternative<RadialTangential>(input_.materials[core.material].conductivity)) {
      targets_.push_back(
          {core.surface.center,
           radius() * std::min(cell_at_singular_centre, std::sqrt(input_.accuracy.tolerance) / 4)});
    }
  }

  // The current density jumps at a patch's rim, and without contact impedance it is singular there.
  void add_rim_targets(const Patch& patch, double scale) {
    constexpr int count = 24;
    const double sigma = conductivity_tensor(input_.materials[shells_.layers.back().material], {}).mean();
    const double smoothness = std::sqrt(patch.contact_impedance * sigma / patch.radius);
    const double size = scale * scale * patch.radius *
                        std::clamp(cell_at_smooth_rim * smoothness, cell_at_sharp_rim, cell_at_smooth_rim);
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
      targets_.push_back({rim, size});
    }
  }

  Refinement graded(int uniform) const {
    const auto is_too_large = [this](const Ball& cell) {
      return cell.radius < radius() &&
             std::any_of(targets_.begin(), targets_.end(), [&](const Target& target) {
               return cell.radius > target.radius &&
                      cell.radius >
                          target.radius + cell_growth * (norm(cell.center - target.center) - cell.radius);
             });
    };
    return {is_too_large, uniform};
  }

  const Case& input_;
  const Shells& shells_;
  Ellipsoid scalp_;
  MPI_Comm comm_;
  std::vector<Vec3> outside_;
  std::vector<Target> targets_;
  int divisions_ = fewest_divisions;
};

}  // namespace

std::unique_ptr<HeadModel> make_shell_model(const Case& input, MPI_Comm comm) {
  return std::make_unique<ShellModel>(input, comm);
}

}  // namespace equipot
