#include "equipot/head/eeg/head_response.h"

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/probes.h"
#include "equipot/head/eeg/electrode_sketch.h"
#include "equipot/head/reciprocity.h"
#include "equipot/head/shell_plan.h"

namespace equipot {
namespace {

std::size_t count_sensors(const Case& input) {
  return input.electrodes.sensors.size() + input.points.size();
}

/// Spherical dipoles give the same numbers either way. Without them, gradients beside the edges of a real
/// head converge so much more slowly than subtracted sources that several times as many solves are worth
/// their cost.
bool solves_real_sources(const Case& input) {
  constexpr std::size_t real_head_ratio = 8;
  const bool has_edges = std::holds_alternative<Anatomy>(input.geometry) && !has_spherical_dipoles(input);
  return input.dipoles.source_count() <= (has_edges ? real_head_ratio : 1) * count_sensors(input);
}

/// This rank's share of the whole potentials at some points: the solutions plus the subtracted sources, less
/// their means.
BatchReadings whole_potentials(const Space& space, const std::vector<LocatedPoint>& points, std::size_t count,
                               const NodalBatch& solutions, const std::vector<Subtraction>& sources,
                               const std::vector<Complex>& means) {
  const Batch& batch = solutions.batch();
  EQUIPOT_ASSERT(sources.size() <= batch.end() - batch.first() && means.size() == sources.size());
  BatchReadings values = read_values(space, points, count, solutions);
  for (const LocatedPoint& point : points) {
    for (std::size_t k = 0; k < sources.size(); ++k) {
      values.add(point.index, batch.first() + k, sources[k].at(point.cell, point.xi).potential - means[k]);
    }
  }
  return values;
}

}  // namespace

EegWay choose_eeg_way(const Case& input, const Tasks& tasks) {
  EegWay way;
  if (std::holds_alternative<Shells>(input.geometry)) {
    const ShellPlan plan = plan_shells(input, tasks.comm());
    way.solves_sources = input.dipoles.source_count() <= count_sensors(input);
    way.subtracts_sources = plan.subtracts_sources;
    way.has_new_keys = plan.is_new;
  } else {
    way.solves_sources = solves_real_sources(input);
    way.subtracts_sources = way.solves_sources && !has_spherical_dipoles(input);
  }
  way.is_sketched = is_worth_sketching(input, way.subtracts_sources);
  way.right_hand_sides = way.solves_sources ? input.dipoles.source_count() : count_sensors(input);
  way.shares = share_eeg_results(input, way.solves_sources, tasks.world());
  return way;
}

HeadResponse::HeadResponse(const Case& input, const EegWay& way, const HeadModel& model, MeshedHead& head)
    : input_(input), way_(way), head_(head), sensor_count_(count_sensors(input)) {
  const std::size_t electrodes = input.electrodes.sensors.size();
  std::vector<Vec3> inner_positions;
  std::vector<int> inner_indices;
  for (std::size_t sensor = 0; sensor < sensor_count_; ++sensor) {
    const bool is_point = sensor >= electrodes;
    const Vec3& position =
        (is_point ? input.points[sensor - electrodes] : input.electrodes.sensors[sensor]).position;
    if (is_point && model.is_outside(position)) {
      outer_sensors_.push_back(static_cast<int>(sensor));
    } else {
      inner_positions.push_back(position);
      inner_indices.push_back(static_cast<int>(sensor));
    }
  }
  inner_sensors_ = head_.locator().locate(inner_positions);
  for (LocatedPoint& point : inner_sensors_) {
    point.index = inner_indices[point.index];
  }
  const std::vector<int> own = touched_items(inner_sensors_);
  std::merge(own.begin(), own.end(), outer_sensors_.begin(), outer_sensors_.end(),
             std::back_inserter(touched_));
  renumber(inner_sensors_, touched_);
}

void HeadResponse::set_continuation(Continuation continuation) {
  EQUIPOT_ASSERT(continuation.weights.size() == outer_sensors_.size() * continuation.surface_points.size());
  continuation_ = std::move(continuation);
}

std::vector<double> HeadResponse::compute(Problem& problem, std::size_t batch) {
  const StageTimer timer("evaluation");
  if (way_.solves_sources) {
    return from_sources(problem, batch);
  }
  const auto add_current = [&](std::size_t sensor, const Load& load) {
    add_sensor_current(problem.space(), sensor, load);
  };
  return by_reciprocity(problem, {sensor_count_, add_current}, batch);
}

void HeadResponse::unpack(const Case& input, const EegWay& way, std::size_t batch,
                          const std::vector<double>& values, Array& response) {
  const StageTimer timer("evaluation");
  const std::size_t sources = input.dipoles.sources_at_each() * way.shares.positions.size();
  const std::size_t sensors = way.shares.sensors.size();
  const bool is_complex = !input.frequencies.empty();
  if (response.empty()) {
    response = Array({sensors, sources}, is_complex);
  }
  const bool by_source = way.solves_sources;
  BatchReadings::unpack(values, by_source ? sensors : sources, Batch(way.right_hand_sides, is_complex, batch),
                        [&](std::size_t row, std::size_t k, Complex value) {
                          response.set(by_source ? row * sources + k : k * sources + row, value);
                        });
}

std::vector<double> HeadResponse::compute_sketch(Problem& problem) {
  EQUIPOT_ASSERT(Batch::count(sketch_loads, problem.medium().is_complex()) == 1);
  const StageTimer timer("evaluation");
  const std::vector<double> currents = sketch_currents(input_.electrodes);
  const auto add_currents = [&](std::size_t k, const Load& load) {
    for (const LocatedPoint& point : inner_sensors_) {
      add_point_load(problem.space(), point, currents[touched_[point.index] * sketch_loads + k], {}, load);
    }
  };
  return by_reciprocity(problem, {sketch_loads, add_currents}, 0);
}

Array HeadResponse::unpack_sketch(const std::vector<double>& values) {
  const std::size_t sources = values.size() / sketch_loads;
  Array sketch({sketch_loads, sources});
  BatchReadings::unpack(
      values, sources, Batch(sketch_loads, false),
      [&](std::size_t source, std::size_t k, Complex value) { sketch.set(k * sources + source, value); });
  return sketch;
}

HeadResponse::SourceField HeadResponse::solve_source(Problem& problem, std::size_t source) {
  SubtractedParts parts;
  Block<double> solution =
      problem.solve_one([&](const Load& load) { add_source(problem, source, load, parts); });
  add_constant(-parts.means[0], solution);
  return {std::move(solution), std::move(parts.sources[0])};
}

void HeadResponse::add_source(const Problem& problem, std::size_t source, const Load& load,
                              SubtractedParts& parts) {
  const PointSource dipole{input_.dipoles.source_position(source), 0, input_.dipoles.source_moment(source)};
  const Complex integral =
      parts.sources.emplace_back(head_.spaces().of_degree(1), head_.locator(), problem.medium(), dipole)
          .add_load(problem.space(), load);
  std::vector<double> mean{integral.real() / problem.boundary_area(),
                           integral.imag() / problem.boundary_area()};
  sum_in_place(head_.mesh().comm(), mean);
  parts.means.emplace_back(mean[0], mean[1]);
}

// The load of a sensor is the transpose of its reading: 1 A at its place or, if that is outside, spread over
// the surface.
void HeadResponse::add_sensor_current(const Space& space, std::size_t sensor, const Load& load) const {
  for (const LocatedPoint& point : inner_sensors_) {
    if (static_cast<std::size_t>(touched_[point.index]) == sensor) {
      add_point_load(space, point, 1, {}, load);
    }
  }
  const auto outer = std::find(outer_sensors_.begin(), outer_sensors_.end(), sensor);
  if (outer != outer_sensors_.end()) {
    for (const LocatedPoint& point : continuation_.surface_points) {
      add_point_load(space, point, outer_weight(outer - outer_sensors_.begin(), point), {}, load);
    }
  }
}

BatchReadings HeadResponse::read_sensors(const Space& space, const NodalBatch& solutions,
                                         const SubtractedParts& parts) const {
  BatchReadings values =
      whole_potentials(space, inner_sensors_, touched_.size(), solutions, parts.sources, parts.means);
  const BatchReadings surface =
      whole_potentials(space, continuation_.surface_points, continuation_.surface_points.size(), solutions,
                       parts.sources, parts.means);
  for (std::size_t outer = 0; outer < outer_sensors_.size(); ++outer) {
    const auto row =
        std::lower_bound(touched_.begin(), touched_.end(), outer_sensors_[outer]) - touched_.begin();
    for (const LocatedPoint& point : continuation_.surface_points) {
      for (std::size_t k = values.batch().first(); k < values.batch().end(); ++k) {
        values.add(row, k, outer_weight(outer, point) * surface.at(point.index, k));
      }
    }
  }
  return values;
}

std::vector<double> HeadResponse::from_sources(Problem& problem, std::size_t batch) {
  SubtractedParts parts;
  const auto add_dipole = [&](std::size_t source, const Load& load) {
    if (const Dipoles& dipoles = input_.dipoles; !way_.subtracts_sources) {
      head_.dipoles().add_dipole_load(problem.space(), dipoles.position_of(source),
                                      dipoles.source_moment(source), load);
    } else {
      add_source(problem, source, load, parts);
    }
  };
  std::vector<double> packed;
  problem.solve_batch({input_.dipoles.source_count(), add_dipole}, batch, [&](const NodalBatch& solutions) {
    packed = read_sensors(problem.space(), solutions, parts)
                 .pack(way_.shares.sensors, head_.mesh().comm(), touched_, 1);
  });
  return packed;
}

std::vector<double> HeadResponse::by_reciprocity(Problem& problem, const RightHandSides& currents,
                                                 std::size_t batch) const {
  std::vector<double> packed;
  problem.solve_batch(currents, batch, [&](const NodalBatch& solutions) {
    const SphereProbes& positions = head_.dipoles();
    packed = read_dipoles(problem.space(), input_.dipoles, positions, solutions)
                 .pack(way_.shares.positions, head_.mesh().comm(), positions.touched(),
                       input_.dipoles.sources_at_each());
  });
  return packed;
}

}  // namespace equipot
