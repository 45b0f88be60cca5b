// The potentials that a case's dipoles give at its electrodes and points, on one discretisation.
#pragma once

#include <vector>

#include "equipot/fem/subtraction.h"
#include "equipot/head/eeg/eeg_results.h"
#include "equipot/head/meshed_head.h"
#include "equipot/solver/problem.h"
#include "equipot/study/tasks.h"

namespace equipot {

/// There is one right-hand side for each source or, by reciprocity, one for each sensor: whichever takes less
/// work. The latter is the lead-field basis of Weinstein, Zhukov and Johnson (2000).
struct EegWay {
  bool solves_sources = false;
  /// Else a source's load is the transpose of its reading by reciprocity, so that both ways agree.
  bool subtracts_sources = false;
  bool is_sketched = false;  ///< See electrode_sketch.h.
  /// As in a Stage.
  bool has_new_keys = false;
  std::size_t right_hand_sides = 0;  ///< Their batches are independent, and so serve as tasks.
  EegShares shares;

  /// The one that divides the rows of a batch.
  const Share& task_share() const { return solves_sources ? shares.sensors : shares.positions; }
};

/// Collective over a group.
EegWay choose_eeg_way(const Case& input, const Tasks& tasks);

class HeadResponse {
 public:
  /// Collective. Finds the sensors and the sources in the mesh. All arguments must outlive it.
  HeadResponse(const Case& input, const EegWay& way, const HeadModel& model, MeshedHead& head);

  /// Collective. Call it for each discretisation, before compute().
  void set_continuation(Continuation continuation);
  /// Collective: the response of one batch, with zero mean over the outer surface, packed for unpack().
  std::vector<double> compute(Problem& problem, std::size_t batch);
  /// Puts a batch into the whole response, which is own sensors x own sources with electrodes before points,
  /// and is made if it is empty.
  static void unpack(const Case& input, const EegWay& way, std::size_t batch,
                     const std::vector<double>& values, Array& response);

  /// Collective: the response to the loads of sketch_currents(), packed for unpack_sketch().
  std::vector<double> compute_sketch(Problem& problem);
  /// Loads x own sources.
  static Array unpack_sketch(const std::vector<double>& values);

  /// The potential of a source is the sum of these two.
  struct SourceField {
    Block<double> solution;
    Subtraction subtracted;
  };
  /// Collective.
  SourceField solve_source(Problem& problem, std::size_t source);

 private:
  /// What was subtracted from the potentials of a batch of sources.
  struct SubtractedParts {
    std::vector<Subtraction> sources;
    std::vector<Complex> means;  // Over the outer surface.
  };

  void add_source(const Problem& problem, std::size_t source, const Load& load, SubtractedParts& parts);
  void add_sensor_current(const Space& space, std::size_t sensor, const Load& load) const;
  std::vector<double> from_sources(Problem& problem, std::size_t batch);
  std::vector<double> by_reciprocity(Problem& problem, const RightHandSides& currents,
                                     std::size_t batch) const;
  /// With a row for each of touched_.
  BatchReadings read_sensors(const Space& space, const NodalBatch& solutions,
                             const SubtractedParts& parts) const;
  /// What a point on the surface gives to the potential of one of outer_sensors_.
  double outer_weight(std::size_t outer, const LocatedPoint& point) const {
    return continuation_.weights[outer * continuation_.surface_points.size() + point.index];
  }

  const Case& input_;
  EegWay way_;
  MeshedHead& head_;
  std::size_t sensor_count_;
  std::vector<int> touched_;                 // The sensors in this rank's cells, and all outer ones.
  std::vector<LocatedPoint> inner_sensors_;  // With the place in touched_.
  std::vector<int> outer_sensors_;
  Continuation continuation_;
};

}  // namespace equipot
