#include "equipot/head/grading.h"

#include <algorithm>

#include "equipot/head/head_model.h"
#include "equipot/model/field_maps.h"
#include "equipot/model/magnetics.h"
#include "equipot/model/stimulation.h"

namespace equipot {
namespace {

// Away from a place that wants short edges, they may be longer by the distance from it.
//
// These lengths are shares of the head's radius, so 0.01 is about a millimetre. They were tuned on a folded
// cortex and on a real segmentation. They decide what a tolerance costs; the error estimate does not rest on
// them.
constexpr double longest_edge = 0.25;
constexpr double longest_at_interface = 0.12;
constexpr double shortest_at_interface = 0.008;
constexpr double longest_at_sensor = 0.06;
/// At a source the edges follow its distance from the nearest interface, down to this length.
constexpr double usual_at_source = 0.015;
/// Nothing asks for less, so that a source on an interface costs a bounded number of cells.
constexpr double shortest_edge = 1e-4;

constexpr double edge_per_clearance = 1;
/// A cell of this many clearances still puts the interface on the right side of the source.
constexpr double most_edge_per_clearance = 8;
/// A segmentation has folds as small as its voxels beside every source. There the edges are this share of
/// the clearance, or of a voxel if that is more, and grow more slowly.
constexpr double segmented_edge_per_clearance = 0.47;
constexpr double segmented_source_growth = 0.8;
/// Of the distance between a source and its nearest sensor.
constexpr double edge_per_separation = 0.4;
/// On an interface with the radius of curvature R, at the distance D from a source: this times R^(2/3)
/// D^(1/3).
constexpr double edge_per_feature = 1.0;
/// The field of an electrode falls more slowly than a dipole's, so its distance counts this many times.
constexpr double electrode_distance_weight = 2;
/// D counts as at least this share of the head's radius.
constexpr double least_feature_distance = 0.01;
/// Of the gap between a coil and the scalp, under the coil; but no less than this share of the head's radius.
constexpr double edge_per_coil_gap = 0.7;
constexpr double shortest_at_coil = 0.04;
/// Of a patch's half width, along its rim.
constexpr double edge_per_patch = 0.4;
/// A map grades the mesh through one of its places in each cube of this side, so its own spacing is free.
constexpr double map_sample_spacing = 0.05;
constexpr double longest_at_map = 0.08;

/// Where the field of TMS is weak, it may err by a larger share of itself. The local error was taken to go as
/// the square of the edges, which are then longer by up to this factor.
constexpr double most_slack = 4;

/// For each point of TMS, the factor by which its edges may be longer; other sources have none. It is 1 but
/// where A is below its root mean square in every placement. E falls faster than A does, so this errs on the
/// safe side.
std::vector<double> edge_slacks(const Case& input) {
  if (input.study != StudyKind::tms || input.magnetics->search) {
    return {};
  }
  const std::vector<Vec3> positions = positions_of(input.magnetics->rows);
  std::vector<double> slacks(positions.size(), most_slack);
  constexpr double rough_tolerance = 1;
  for (const Placement& placement : input.magnetics->placements) {
    const std::vector<Vec3> potentials =
        input.magnetics->coil.potentials(placement, positions, rough_tolerance);
    double sum = 0;
    for (const Vec3& potential : potentials) {
      sum += dot(potential, potential);
    }
    const double typical = std::sqrt(sum / static_cast<double>(positions.size()));
    for (std::size_t k = 0; k < positions.size(); ++k) {
      const double own = norm(potentials[k]);
      slacks[k] = own >= typical ? 1 : std::min(slacks[k], std::sqrt(typical / own));
    }
  }
  return slacks;
}

void add_round_rim(const Patch& patch, std::vector<SizeField::Target>& targets) {
  // The rim lies on a sphere about the centre. This is a spiral over all of it, so no normal is needed.
  constexpr int count = 200;
  const double golden_angle = pi * (3 - std::sqrt(5.0));
  for (int k = 0; k < count; ++k) {
    const double z = (2 * k + 1.0) / count - 1;
    const double across = std::sqrt(1 - z * z);
    const Vec3 direction(across * std::cos(k * golden_angle), across * std::sin(k * golden_angle), z);
    targets.push_back({patch.center + direction * patch.radius, edge_per_patch * patch.radius});
  }
}

void add_rims(const Stimulation& stimulation, std::vector<SizeField::Target>& targets) {
  for (const Patch& patch : stimulation.patches) {
    if (patch.shape == Patch::Shape::disc) {
      add_round_rim(patch, targets);
    }
  }
  for (const RimPoint& point : stimulation.outline) {
    if (const Patch& patch = stimulation.patches[point.patch]; patch.shape != Patch::Shape::disc) {
      targets.push_back({point.position, edge_per_patch * patch.half_width()});
    }
  }
}

}  // namespace

Grading::Grading(const Case& input, MPI_Comm comm, double radius, const LevelSets* anatomy)
    : comm_(comm), radius_(radius) {
  const bool is_segmented = anatomy != nullptr && anatomy->sampling_length() < Box::far;
  const Dipoles& dipoles = input.dipoles;
  const std::vector<Vec3> sensors = sensor_positions(input);
  const SizeField to_sensors = distance_to_readers(input);
  const std::vector<double> slacks = edge_slacks(input);
  std::vector<SizeField::Target> places;
  const Run own = equal_run(comm, dipoles.positions.size());
  for (std::size_t k = own.first; k < own.end; ++k) {
    const double slack = slacks.empty() ? 1 : slacks[k];
    const double clearance = dipoles.surroundings.at(k).clearance;
    double length = std::min({std::max(edge_per_clearance * clearance, usual_at_source * radius),
                              most_edge_per_clearance * clearance,
                              edge_per_separation * to_sensors.at(dipoles.positions[k], radius)});
    if (is_segmented) {
      const double voxel = 2 * anatomy->sampling_length();
      length = std::min(length, segmented_edge_per_clearance * std::max(clearance, voxel));
    }
    sources_.push_back({dipoles.positions[k], slack * std::max(length, shortest_edge * radius),
                        is_segmented ? segmented_source_growth : 1});
    // The edges at a feature go as the cube root of its distance.
    const double weight = std::pow(slack, 3);
    places.push_back({dipoles.positions[k], (weight - 1) * least_feature_distance * radius, weight});
  }

  std::vector<SizeField::Target> targets;
  const std::vector<double> gaps = distances_to_sources(input, comm, radius);
  for (std::size_t k = 0; k < sensors.size(); ++k) {
    const double length = std::min(longest_at_sensor * radius, edge_per_separation * gaps[k]);
    targets.push_back({sensors[k], std::max(length, shortest_edge * radius)});
  }
  if (input.stimulation) {
    add_rims(*input.stimulation, targets);
  }
  for (const auto& [position, gap] : footprints_of(input)) {
    targets.push_back({position, std::max(edge_per_coil_gap * gap, shortest_at_coil * radius)});
  }

  // Potentials and fields at points depend on the interfaces near them, as the fields of dipoles do.
  const Run points = equal_run(comm, input.points.size());
  for (std::size_t k = points.first; k < points.end; ++k) {
    places.push_back({input.points[k].position, 0});
  }
  for (const Vec3& place :
       input.maps ? input.maps->thinned(map_sample_spacing * radius) : std::vector<Vec3>()) {
    if (rank_of(comm) == 0) {
      places.push_back({place, 0});
    }
    targets.push_back({place, longest_at_map * radius});
  }
  const SizeField to_places(comm, std::move(places));
  std::vector<SizeField::Target> at_interfaces;
  for (const auto& [position, feature] :
       anatomy != nullptr ? anatomy->features(comm) : std::vector<LevelSets::Feature>()) {
    const double nearest =
        std::min(to_places.at(position, radius), electrode_distance_weight * to_sensors.at(position, radius));
    const double distance = std::max(nearest, least_feature_distance * radius);
    const double length = edge_per_feature * std::cbrt(feature * feature * distance);
    at_interfaces.push_back(
        {position, std::clamp(length, shortest_at_interface * radius, longest_at_interface * radius)});
  }
  at_interfaces = gather_to_all(comm, SizeField(std::move(at_interfaces)).deciding_targets());
  targets.insert(targets.end(), at_interfaces.begin(), at_interfaces.end());
  elsewhere_ = SizeField(std::move(targets));
}

EdgeTest Grading::edge_test(double scale, const MachineList<double>& focus) const {
  std::vector<SizeField::Target> targets = sources_;
  const Run own = equal_run(comm_, focus.size());
  for (std::size_t k = 0; k < own.size(); ++k) {
    targets.at(k).size *= focus[own.first + k];
    targets.at(k).growth *= focus[own.first + k];
  }
  return [this, scale, at_sources = SizeField(comm_, std::move(targets))](const Vec3& a, const Vec3& b) {
    const Vec3 middle = (a + b) * 0.5;
    const double length = norm(a - b) / scale;
    return at_sources.is_below(middle, length) || elsewhere_.is_below(middle, length);
  };
}

double Grading::longest() const {
  return longest_edge * radius_;
}

}  // namespace equipot
