#include "equipot/study/sweep.h"

#include <algorithm>
#include <utility>

#include "equipot/base/assert.h"
#include "equipot/model/frequency_step.h"

namespace equipot {
namespace {

/// Fluxes are differences of large loads, so the residual must be this much smaller than for potentials, as
/// far as rounding allows.
constexpr double flux_residual_share = 0.1;
constexpr double smallest_flux_residual = 1e-10;
/// A derivative may vanish. Its error is measured against at least this part of the reading, over the span of
/// frequencies in which the conductivities change.
constexpr double negligible_derivative = 1e-2;

/// As in a Stage: that of the first large reading.
constexpr int first_sequel_series = 101;
/// A value at a place is held for two steps, and copied as it is packed, sent and published.
constexpr double bytes_per_placed_value = 5 * sizeof(Complex);

/// The real and the imaginary part of each, in turn.
std::vector<double> parts_of(std::vector<Complex> values) {
  const auto* first = reinterpret_cast<const double*>(values.data());
  std::vector<double> parts(first, first + 2 * values.size());
  values = std::vector<Complex>();
  return parts;
}

/// Collective: what this rank adds to a reading at places, as Share::pack leaves it.
std::vector<double> pack_placed(Reading& reading, const Places& places, const Share& share, MPI_Comm group) {
  return share.pack(group, std::exchange(reading.places, {}), parts_of(std::exchange(reading.values, {})),
                    2 * places.layers * places.components);
}

/// The sums of that, in the order in which they are published.
std::vector<Complex> unpack_placed(const std::vector<double>& packed, const Places& places) {
  std::vector<Complex> values;
  values.reserve(packed.size() / 2);
  const std::size_t width = 2 * places.components;
  for (std::size_t layer = 0; layer < places.layers; ++layer) {
    for (std::size_t first = layer * width; first < packed.size(); first += places.layers * width) {
      for (std::size_t k = first; k < first + width; k += 2) {
        values.emplace_back(packed[k], packed[k + 1]);
      }
    }
  }
  return values;
}

/// The values at this rank's places, from those at all.
std::vector<Complex> own_part(const std::vector<Complex>& whole, const Places& places, const Share& share) {
  EQUIPOT_ASSERT(whole.size() == places.layers * places.count * places.components);
  std::vector<Complex> own;
  for (std::size_t layer = 0; layer < places.layers; ++layer) {
    const Complex* first = &whole[(layer * places.count + share.first()) * places.components];
    own.insert(own.end(), first, first + share.size() * places.components);
  }
  return own;
}

std::vector<double> pack_readings(const std::vector<Reading>& readings) {
  std::vector<double> packed;
  for (const Reading& reading : readings) {
    packed.insert(packed.end(), {static_cast<double>(reading.values.size()), reading.floor});
    for (const Complex& value : reading.values) {
      packed.insert(packed.end(), {value.real(), value.imag()});
    }
  }
  return packed;
}

std::vector<Reading> unpack_readings(const std::vector<double>& packed) {
  std::vector<Reading> readings;
  for (std::size_t k = 0; k < packed.size();) {
    Reading& reading = readings.emplace_back(
        Reading{std::vector<Complex>(static_cast<std::size_t>(packed[k])), packed[k + 1]});
    k += 2;
    for (Complex& value : reading.values) {
      value = {packed[k], packed[k + 1]};
      k += 2;
    }
  }
  return readings;
}

double reading_size(const Reading& reading, const Share& share = Share()) {
  double square = 0;
  for (const Complex& value : reading.values) {
    square += std::norm(value);
  }
  return std::max(std::sqrt(share.sum(square)), reading.floor);
}

Reading reading_difference(const Reading& a, const Reading& b, double divisor) {
  Reading difference{{}, 0, a.places};
  for (std::size_t k = 0; k < std::min(a.values.size(), b.values.size()); ++k) {
    difference.values.push_back((a.values[k] - b.values[k]) / divisor);
  }
  return difference;
}

double derivative_floor(const Case& input, double frequency, double reading_size) {
  return negligible_derivative * reading_size * relative_frequency_step(input.accuracy.tolerance) /
         frequency_step(input, frequency);
}

}  // namespace

SolverRequest Sweep::request(const Discretisation& discretisation) const {
  SolverRequest request = solver_request(input_, automatic_solver(discretisation), discretisation);
  request.tolerance = input_.solver.tolerance.value_or(
      std::max(flux_residual_share * request.tolerance, smallest_flux_residual));
  request.double_precision = true;
  return request;
}

void Sweep::place(std::size_t reading, const Places& places) {
  const std::size_t numbers = places.count * places.components * places.layers *
                              std::max<std::size_t>(1, 2 * input_.frequencies.size());
  placed_[reading] = {places, numbers > most_undivided_numbers,
                      share_results(places.count, numbers, tasks_.world())};
}

const Share& Sweep::share_of(std::size_t reading) const {
  static const Share whole;
  return placed_.count(reading) > 0 ? placed_.at(reading).share : whole;
}

void Sweep::add_forecast(ProblemSize& size) const {
  for (const auto& [reading, placed] : placed_) {
    const auto& [count, components, layers] = placed.places;
    const double bytes = bytes_per_placed_value *
                         static_cast<double>(count * components * layers * task_count() * orders()) /
                         size_of(placed.share.comm());
    size.bytes += bytes * size_of(comm());
    size.bytes_on_each_rank += placed.share.is_whole() ? bytes : 0;
  }
}

std::vector<Reading> Sweep::read_and_join(double frequency, Report& report) {
  std::vector<Reading> readings = read(frequency, report);
  for (const auto& [reading, placed] : placed_) {
    if (!placed.is_large) {
      readings[reading].values =
          unpack_placed(pack_placed(readings[reading], placed.places, placed.share, comm()), placed.places);
    }
  }
  return readings;
}

std::vector<Reading> Sweep::read_with_derivatives(double frequency, Report& report) {
  if (!input_.output.frequency_derivative) {
    return read_and_join(frequency, report);
  }
  const double step = frequency_step(input_, frequency);
  std::vector<Reading> derivatives = read_and_join(frequency - step, report);
  std::vector<Reading> readings = read_and_join(frequency + step, report);
  for (std::size_t k = 0; k < readings.size(); ++k) {
    derivatives[k] = reading_difference(std::exchange(readings[k], {}), derivatives[k], 2 * step);
  }
  readings = read_and_join(frequency, report);
  for (std::size_t k = 0; k < derivatives.size(); ++k) {
    const bool is_large = placed_.count(k) > 0 && placed_.at(k).is_large;
    derivatives[k].floor = is_large ? 0 : derivative_floor(input_, frequency, reading_size(readings[k]));
    readings.push_back(std::move(derivatives[k]));
  }
  return readings;
}

// Each large reading, and its derivative, is set aside for a sequel of the stage to hand over.
void Sweep::run_tasks(Report& report) {
  struct Large {
    std::size_t reading = 0, order = 0;
    Reading added{};                            // By this rank, in the group's last task.
    std::vector<std::vector<Complex>> taken{};  // For each task.
  };
  std::vector<Large> large;
  for (const auto& [reading, placed] : placed_) {
    for (std::size_t order = 0; order < orders() && placed.is_large; ++order) {
      large.push_back({reading, order, {}, std::vector<std::vector<Complex>>(task_count())});
    }
  }
  const auto solve = [&](std::size_t task, Report& figures) {
    std::vector<Reading> readings = read_with_derivatives(frequency_of(task), figures);
    for (Large& each : large) {
      Reading& reading = readings[index_of(readings, each.reading, each.order)];
      each.added = std::exchange(reading, {{}, reading.floor});
    }
    return pack_readings(readings);
  };
  const auto take = [&](std::size_t task, const std::vector<double>& values) {
    std::vector<Reading>& readings = readings_[task] = unpack_readings(values);
    for (Large& each : large) {  // Release 0.2 stored these whole, among the others.
      const Placed& placed = placed_.at(each.reading);
      if (auto& whole = readings[index_of(readings, each.reading, each.order)].values; !whole.empty()) {
        each.taken[task] = own_part(std::exchange(whole, {}), placed.places, placed.share);
      }
    }
  };
  const Stage stage{step_, "frequencies", task_count(), solve, take, has_new_keys()};
  std::vector<Stage> sequels;
  for (Large& each : large) {
    const Placed& placed = placed_.at(each.reading);
    Stage& sequel = sequels.emplace_back(stage);
    sequel.compute = [&](std::size_t /*task*/, Report& /*figures*/) {
      return pack_placed(each.added, placed.places, placed.share, comm());
    };
    sequel.take = [&](std::size_t task, const std::vector<double>& values) {
      each.taken[task] = unpack_placed(values, placed.places);
    };
    sequel.is_known = [&](std::size_t task) { return !each.taken[task].empty(); };
    sequel.series = first_sequel_series + static_cast<int>(sequels.size()) - 1;
    sequel.share = placed.share;
  }
  tasks_.run(stage, report, sequels);
  for (Large& each : large) {
    for (std::size_t task = 0; task < task_count(); ++task) {
      Reading& reading = readings_[task][index_of(readings_[task], each.reading, each.order)];
      reading.values = std::move(each.taken[task]);
      if (each.order == 1) {
        reading.floor = derivative_floor(input_, frequency_of(task),
                                         reading_size(readings_[task][each.reading], share_of(each.reading)));
      }
    }
  }
}

double Sweep::compute(const Discretisation& discretisation, Report& report) {
  step_ = discretisation;
  const std::vector<std::vector<Reading>> before =
      std::exchange(readings_, std::vector<std::vector<Reading>>(task_count()));
  run_tasks(report);
  report.solver = solver_name(request(step_).kind);

  double largest = 0;
  for (std::size_t task = 0; task < task_count(); ++task) {
    for (std::size_t k = 0; k < readings_[task].size(); ++k) {
      const Reading& now = readings_[task][k];
      const Share& share = share_of(k % (readings_[task].size() / orders()));
      const double gap =
          reading_size(reading_difference(now, before.empty() ? now : before[task][k], 1), share);
      const double size = reading_size(now, share);
      const double change = gap == 0 ? 0 : gap / size;
      largest = change > largest || std::isnan(change) ? change : largest;
    }
  }
  return largest;
}

}  // namespace equipot
