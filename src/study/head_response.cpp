#include "equipot/study/head_response.h"

#include "equipot/base/log.h"
#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/probes.h"

namespace equipot {
namespace {

std::size_t count_sensors(const Case& input) {
  return input.electrodes.sensors.size() + input.points.size();
}

/// One solution's value from the lanes of a row.
Complex from_lanes(const double* row, std::size_t solution, int parts) {
  return {row[solution * parts], parts == 2 ? row[solution * parts + 1] : 0};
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
  return std::min(input.dipoles.source_count(), count_sensors(input));
}

Array HeadResponse::compute(Problem& problem, const Continuation& continuation) {
  const StageTimer timer("evaluation");
  surface_points_ = locator_.locate(continuation.surface_points);
  Array response({sensor_count_, input_.dipoles.source_count()}, problem.medium().is_complex());
  if (input_.dipoles.source_count() <= sensor_count_) {
    from_sources(problem, continuation, response);
  } else {
    from_sensors(problem, continuation, response);
  }
  sum_in_place(spaces_.mesh().comm(), response.real);
  sum_in_place(spaces_.mesh().comm(), response.imaginary);
  load_ = {};
  solution_ = {};
  return response;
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

void HeadResponse::from_sources(Problem& problem, const Continuation& continuation, Array& response) {
  const std::size_t sources = input_.dipoles.source_count();
  const std::size_t surface_count = continuation.surface_points.size();
  const int parts = problem.medium().parts();
  Progress progress("sources", sources);
  for (std::size_t first = 0; first < sources; first += most_lanes / parts) {
    const std::size_t count = std::min<std::size_t>(most_lanes / parts, sources - first);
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
        const double weight = continuation.weights[outer * surface_count + point.index];
        for (int lane = 0; lane < lanes; ++lane) {
          values[outer_sensors_[outer] * lanes + lane] += weight * surface[point.index * lanes + lane];
        }
      }
    }
    for (std::size_t sensor = 0; sensor < sensor_count_; ++sensor) {
      for (std::size_t k = 0; k < count; ++k) {
        response.set(sensor * sources + first + k, from_lanes(&values[sensor * lanes], k, parts));
      }
    }
    progress.update(first + count);
  }
}

// A unit current into a sensor makes a potential w, and the dipole q at x then gives the sensor q . grad
// w(x). w is smooth in the source's layer right up to its interfaces, so there is nothing to subtract at x.
void HeadResponse::from_sensors(Problem& problem, const Continuation& continuation, Array& response) {
  const Space& space = problem.space();
  const Dipoles& dipoles = input_.dipoles;
  const std::size_t sources = dipoles.source_count();
  const int parts = problem.medium().parts();
  std::vector<double> gradients;
  Progress progress("sensors", sensor_count_);
  for (std::size_t first = 0; first < sensor_count_; first += most_lanes / parts) {
    const std::size_t count = std::min<std::size_t>(most_lanes / parts, sensor_count_ - first);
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
                    continuation.weights[outer * continuation.surface_points.size() + point.index]);
      }
    }
    problem.solve(load_, solution_);

    gradients.assign(dipoles.positions.size() * 3 * lanes, 0.0);
    read_gradients(space, positions_, solution_, gradients.data());
    for (std::size_t source = 0; source < sources; ++source) {
      for (std::size_t k = 0; k < count; ++k) {
        const auto gradient = [&](std::size_t row) { return from_lanes(&gradients[row * lanes], k, parts); };
        response.set((first + k) * sources + source,
                     dipoles.is_lead_field()
                         ? gradient(source)
                         : dot(dipoles.moments[source],
                               Vector3<Complex>(gradient(3 * source), gradient(3 * source + 1),
                                                gradient(3 * source + 2))));
      }
    }
    progress.update(first + count);
  }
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
