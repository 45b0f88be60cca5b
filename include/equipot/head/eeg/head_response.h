// The potentials that a case's dipoles give at its electrodes and points, on one discretisation.
#pragma once

#include <vector>

#include "equipot/base/array.h"
#include "equipot/fem/subtraction.h"
#include "equipot/head/head_model.h"
#include "equipot/solver/problem.h"

namespace equipot {

/// Solves once for each source or, by reciprocity, once for each sensor: whichever takes less work.
class HeadResponse {
 public:
  /// Collective. Finds the sensors and the sources in the mesh. All arguments must outlive it.
  HeadResponse(const Case& input, const HeadModel& model, Spaces& spaces);

  static std::size_t solve_count(const Case& input);

  /// The solves are done in blocks, which are independent.
  static std::size_t block_count(const Case& input);

  /// Collective. Readies compute() for a discretisation; release() frees what that took.
  void prepare(Continuation continuation);
  void release();
  /// Collective: the response of one block, with zero mean over the outer surface, packed for unpack().
  std::vector<double> compute(Problem& problem, std::size_t block);
  /// Collective: sources x most_lanes, the response to the loads of sketch_currents().
  std::vector<double> compute_sketch(Problem& problem);
  /// Puts a block into the whole response, sensors x sources with electrodes before points, made if it is
  /// empty.
  static void unpack(const Case& input, std::size_t block, const std::vector<double>& values,
                     Array& response);

  /// Collective. Solves for one source; its potential is the solution plus the subtracted part that is
  /// returned.
  Subtraction solve_source(Problem& problem, std::size_t source, Block<double>& solution);

 private:
  std::vector<double> from_sources(Problem& problem, std::size_t first, std::size_t count);
  std::vector<double> from_sensors(Problem& problem, std::size_t first, std::size_t count);
  std::vector<double> solve_and_read_sources(Problem& problem);
  Subtraction subtraction(const Problem& problem, std::size_t source);
  std::vector<double> read_points(const Problem& problem, const std::vector<LocatedPoint>& points,
                                  std::size_t count, const std::vector<Subtraction>& sources,
                                  const std::vector<double>& means) const;

  const Case& input_;
  Spaces& spaces_;
  Locator locator_;
  std::size_t sensor_count_;
  std::vector<LocatedPoint> inner_sensors_;  // With the index of the sensor.
  std::vector<std::size_t> outer_sensors_;
  Continuation continuation_;
  std::vector<LocatedPoint> surface_points_;
  std::vector<LocatedPoint> positions_;
  Block<double> load_, solution_;
};

}  // namespace equipot
