// A study that takes the same few readings at each frequency, or once for direct current.
#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "equipot/study/study.h"

namespace equipot {

/// Numbers whose error counts together, in the 2-norm.
struct Reading {
  std::vector<Complex> values;
  double floor = 0;  ///< The norm is taken as at least this, since values may vanish by symmetry.
  /// Of a reading at places: those, rising, to which this rank adds. The values are then what it adds, in the
  /// order place, layer, component.
  std::vector<int> places{};
};

/// The shape of a reading at points or at sources, which may be too many for one rank. It is published in the
/// order layer, place, component.
struct Places {
  std::size_t count = 0;
  std::size_t components = 1;
  std::size_t layers = 1;
};

/// Each frequency is one task. It adds the derivatives with respect to frequency if the case wants them.
class Sweep : public Study {
 public:
  double compute(const Discretisation& discretisation, Report& report) override;

 protected:
  Sweep(const Case& input, Tasks& tasks) : input_(input), tasks_(tasks) {}

  virtual SolverKind automatic_solver(const Discretisation& discretisation) const = 0;
  /// Collective, on step(). Sets the cells, unknowns and iterations of the report.
  virtual std::vector<Reading> read(double frequency, Report& report) = 0;

  /// Declares a reading to be one at places. Call it before the first step.
  void place(std::size_t reading, const Places& places);
  /// Adds the memory of those to the forecast for a group of ranks.
  void add_forecast(ProblemSize& size) const;

  /// As in a Stage.
  virtual bool has_new_keys() const { return false; }

  const Case& input() const { return input_; }
  const Tasks& tasks() const { return tasks_; }
  MPI_Comm comm() const { return tasks_.comm(); }
  const Discretisation& step() const { return step_; }
  SolverRequest request(const Discretisation& discretisation) const;

  double first_frequency() const { return frequency_of(0); }

  bool has(std::size_t reading) const { return !readings_[0][reading].values.empty(); }
  /// Adds a reading and its derivative to the datasets, unless it is empty. `shape` is that at one frequency.
  void publish(std::size_t reading, const std::string& path, const std::string& units,
               std::vector<std::size_t> shape, Results& results) const;
  /// The same for a number, a vector or a row of a matrix for each name of a table, which gets the columns.
  void add_scalar(std::size_t reading, const std::string& group, const std::string& name,
                  const std::string& units, ResultTable& table, Results& results) const;
  void add_vector(std::size_t reading, const std::string& group, const std::string& name,
                  const std::string& units, ResultTable& table, Results& results) const;
  void add_matrix(std::size_t reading, const std::string& group, const std::string& name,
                  const std::string& units, ResultTable& table, Results& results) const;
  /// Every `stride`th value of a reading, from `first` on.
  ResultTable::Column column(std::size_t reading, const std::string& name, const std::string& units,
                             std::size_t first = 0, std::size_t stride = 1) const;

  struct PointReading {
    std::size_t reading;
    std::string name, units;
  };
  /// The group /points, with these readings, which are at the case's points, and its table.
  void publish_points(const std::vector<PointReading>& readings, Results& results) const;

 private:
  struct Placed {
    Places places;
    bool is_large = false;  // Then it has a stage of its own, on any number of ranks.
    Share share;
  };

  const Share& share_of(std::size_t reading) const;
  /// Of derivatives with respect to frequency: a reading itself has the order 0.
  std::size_t orders() const { return input_.output.frequency_derivative ? 2 : 1; }
  static std::size_t index_of(const std::vector<Reading>& readings, std::size_t reading, std::size_t order) {
    return reading + order * readings.size() / 2;
  }
  std::size_t task_count() const { return std::max<std::size_t>(1, input_.frequencies.size()); }
  double frequency_of(std::size_t task) const {
    return input_.frequencies.empty() ? 0 : input_.frequencies[task];
  }
  std::vector<Reading> read_and_join(double frequency, Report& report);
  std::vector<Reading> read_with_derivatives(double frequency, Report& report);
  void run_tasks(Report& report);

  const Case& input_;
  Tasks& tasks_;
  Discretisation step_;
  std::map<std::size_t, Placed> placed_;
  std::vector<std::vector<Reading>> readings_;  // For each frequency: the readings, then their derivatives.
};

/// Says that a table is not written, since its results are divided among the ranks.
void log_divided_table(const ResultTable& table);

/// Adds positions to the datasets and to a table, in the case's unit.
void publish_positions(const std::vector<Vec3>& positions, const std::string& path, const LengthUnit& unit,
                       ResultTable& table, Results& results);

}  // namespace equipot
