#include "equipot/head/eeg/head_response.h"

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/probes.h"
#include "equipot/head/eeg/electrode_sketch.h"

namespace equipot {
namespace {

std::size_t count_sensors(const Case& input) {
  return input.electrodes.sensors.size() + input.points.size();
}

/// Beside the edges of a real head, gradients converge so much more slowly than subtracted sources that
/// several times as many solves are the quicker way to a tolerance.
bool solves_sources(const Case& input) {
  const std::size_t worth = std::holds_alternative<Anatomy>(input.geometry) ? 8 : 1;
  return input.dipoles.source_count() <= worth * count_sensors(input);
}

std::size_t solves_in_block(const Case& input) {
  return input.frequencies.empty() ? most_lanes : most_lanes / 2;
}

}  // namespace

HeadResponse::HeadResponse(const Case& input, const HeadModel& model, Spaces& spaces)
    : input_(input), spaces_(spaces), locator_(spaces.mesh()), sensor_count_(count_sensors(input)) {
  const std::size_t electrodes = input.electrodes.sensors.size();
  std::vector<Vec3> inner_positions;
  std::vector<int> inner_indices;
  for (std::size_t sensor = 0; sensor < sensor_count_; ++sensor) {
    const bool is_point = sensor >= electrodes;
    const Vec3& position =
        (is_point ? input.points[sensor - electrodes] : input.electrodes.sensors[sensor]).position;
    if (is_point && model.is_outside(position)) {
      outer_sensors_.push_back(sensor);
    } else {
      inner_positions.push_back(position);
      inner_indices.push_back(static_cast<int>(sensor));
    }
  }
  inner_sensors_ = locator_.locate(inner_positions);
  for (LocatedPoint& point : inner_sensors_) {
    point.index = inner_indices[point.index];
  }
  positions_ = locator_.locate(input.dipoles.positions);
}

std::size_t HeadResponse::solve_count(const Case& input) {
  return solves_sources(input) ? input.dipoles.source_count() : count_sensors(input);
}

std::size_t HeadResponse::block_count(const Case& input) {
  return (solve_count(input) + solves_in_block(input) - 1) / solves_in_block(input);
}

void HeadResponse::prepare(Continuation continuation) {
  continuation_ = std::move(continuation);
  surface_points_ = locator_.locate(continuation_.surface_points);
}

void HeadResponse::release() {
  load_ = {};
  solution_ = {};
}

// The values have a row for each sensor, or for each source if the sensors are solved for, and in it the
// solutions' real and imaginary parts side by side.
std::vector<double> HeadResponse::compute(Problem& problem, std::size_t block) {
  const StageTimer timer("evaluation");
  const std::size_t first = block * solves_in_block(input_);
  const std::size_t count = std::min(solves_in_block(input_), solve_count(input_) - first);
  std::vector<double> values =
      solves_sources(input_) ? from_sources(problem, first, count) : from_sensors(problem, first, count);
  sum_in_place(spaces_.mesh().comm(), values);
  return values;
}

void HeadResponse::unpack(const Case& input, std::size_t block, const std::vector<double>& values,
                          Array& response) {
  const StageTimer timer("evaluation");
  const std::size_t sources = input.dipoles.source_count();
  if (response.empty()) {
    response = Array({count_sensors(input), sources}, !input.frequencies.empty());
  }
  const std::size_t first = block * solves_in_block(input);
  const std::size_t count = std::min(solves_in_block(input), solve_count(input) - first);
  const bool by_source = solves_sources(input);
  const std::size_t rows = response.shape[by_source ? 0 : 1];
  const std::size_t lanes = values.size() / rows;
  constexpr std::size_t tile = 256;  // Rows that stay in the cache while they are transposed.
  for (std::size_t start = 0; start < rows; start += tile) {
    for (std::size_t k = 0; k < count; ++k) {
      for (std::size_t row = start; row < std::min(start + tile, rows); ++row) {
        const double* from = &values[row * lanes];
        response.set(by_source ? row * sources + first + k : (first + k) * sources + row,
                     response.is_complex() ? Complex(from[2 * k], from[2 * k + 1]) : from[k]);
      }
    }
  }
}

Subtraction HeadResponse::subtraction(const Problem& problem, std::size_t source) {
  return {spaces_.of_degree(1),
          locator_,
          problem.medium(),
          {input_.dipoles.source_position(source), 0, input_.dipoles.source_moment(source)}};
}

/// This rank's share of the whole potentials, [point * lanes + lane].
std::vector<double> HeadResponse::read_points(const Problem& problem, const std::vector<LocatedPoint>& points,
                                              std::size_t count, const std::vector<Subtraction>& sources,
                                              const std::vector<double>& means) const {
  const std::size_t lanes = solution_.lanes();
  const std::size_t parts = problem.medium().parts();
  std::vector<double> values(count * lanes, 0.0);
  read_values(problem.space(), points, solution_, values.data());
  for (const LocatedPoint& point : points) {
    for (std::size_t k = 0; k < sources.size(); ++k) {
      const Complex added = sources[k].at(point.cell, point.xi).potential;
      for (std::size_t part = 0; part < parts; ++part) {
        values[point.index * lanes + k * parts + part] +=
            (part == 0 ? added.real() : added.imag()) - means[2 * k + part];
      }
    }
  }
  return values;
}

std::vector<double> HeadResponse::from_sources(Problem& problem, std::size_t first, std::size_t count) {
  const std::size_t surface_count = continuation_.surface_points.size();
  const int parts = problem.medium().parts();
  const int lanes = lanes_for(count * parts);
  load_.reset(problem.space().local_size(), lanes);
  std::vector<Subtraction> subtractions;
  std::vector<double> means;  // Of the subtracted parts over the outer surface.
  for (std::size_t k = 0; k < count; ++k) {
    subtractions.push_back(subtraction(problem, first + k));
    const Complex integral =
        subtractions.back().add_load(problem.space(), static_cast<int>(k) * parts, load_);
    means.insert(means.end(),
                 {integral.real() / problem.floating_area(), integral.imag() / problem.floating_area()});
  }
  sum_in_place(spaces_.mesh().comm(), means);
  problem.solve(load_, solution_);

  std::vector<double> values = read_points(problem, inner_sensors_, sensor_count_, subtractions, means);
  const std::vector<double> surface =
      read_points(problem, surface_points_, surface_count, subtractions, means);
  for (std::size_t outer = 0; outer < outer_sensors_.size(); ++outer) {
    for (const LocatedPoint& point : surface_points_) {
      const double weight = continuation_.weights[outer * surface_count + point.index];
      for (int lane = 0; lane < lanes; ++lane) {
        values[outer_sensors_[outer] * lanes + lane] += weight * surface[point.index * lanes + lane];
      }
    }
  }
  return values;
}

// A unit current into a sensor makes a potential w, and the dipole q at x then gives the sensor q . grad
// w(x). w is smooth in the source's layer right up to its interfaces, so there is nothing to subtract at x.
std::vector<double> HeadResponse::from_sensors(Problem& problem, std::size_t first, std::size_t count) {
  const Space& space = problem.space();
  const int parts = problem.medium().parts();
  const std::size_t lanes = lanes_for(count * parts);
  load_.reset(space.local_size(), static_cast<int>(lanes));
  const auto add_current = [&](std::size_t sensor, const LocatedPoint& point, double current) {
    if (sensor >= first && sensor < first + count) {
      add_point_load(space, point, current, {}, static_cast<int>(sensor - first) * parts, load_);
    }
  };
  for (const LocatedPoint& point : inner_sensors_) {
    add_current(point.index, point, 1);
  }
  for (std::size_t outer = 0; outer < outer_sensors_.size(); ++outer) {
    for (const LocatedPoint& point : surface_points_) {
      add_current(outer_sensors_[outer], point,
                  continuation_.weights[outer * continuation_.surface_points.size() + point.index]);
    }
  }
  return solve_and_read_sources(problem);
}

std::vector<double> HeadResponse::compute_sketch(Problem& problem) {
  const StageTimer timer("evaluation");
  const std::vector<double> currents = sketch_currents(input_.electrodes);
  load_.reset(problem.space().local_size(), most_lanes);
  for (const LocatedPoint& point : inner_sensors_) {
    for (int lane = 0; lane < most_lanes; ++lane) {
      add_point_load(problem.space(), point, currents[point.index * most_lanes + lane], {}, lane, load_);
    }
  }
  std::vector<double> values = solve_and_read_sources(problem);
  sum_in_place(spaces_.mesh().comm(), values);
  return values;
}

std::vector<double> HeadResponse::solve_and_read_sources(Problem& problem) {
  const Dipoles& dipoles = input_.dipoles;
  const std::size_t lanes = load_.lanes();
  problem.solve(load_, solution_);

  std::vector<double> gradients(dipoles.positions.size() * 3 * lanes, 0.0);
  read_gradients(problem.space(), positions_, solution_, gradients.data());
  if (dipoles.is_lead_field()) {
    return gradients;
  }
  std::vector<double> values(dipoles.source_count() * lanes);
  for (std::size_t source = 0; source < dipoles.source_count(); ++source) {
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const double* x = &gradients[3 * source * lanes + lane];
      values[source * lanes + lane] = dot(dipoles.moments[source], Vec3(x[0], x[lanes], x[2 * lanes]));
    }
  }
  return values;
}

Subtraction HeadResponse::solve_source(Problem& problem, std::size_t source, Block<double>& solution) {
  Subtraction subtracted = subtraction(problem, source);
  Block<double> load(problem.space().local_size(), problem.medium().parts());
  const Complex integral = subtracted.add_load(problem.space(), 0, load);
  std::vector<double> mean{integral.real() / problem.floating_area(),
                           integral.imag() / problem.floating_area()};
  sum_in_place(spaces_.mesh().comm(), mean);
  problem.solve(load, solution);
  for (std::size_t k = 0; k < solution.size(); ++k) {
    solution.data()[k] -= mean[k % solution.lanes()];
  }
  return subtracted;
}

}  // namespace equipot
