// The error of the last of a sequence of results, from the changes between successive ones.
#pragma once

#include <vector>

#include "equipot/base/parallel.h"

namespace equipot {

/// Lines on which the field is singular, so that the error falls only as a power of the resolution.
enum class Edges {
  none,
  mild,    ///< Where beds meet a wall. They add little, and that falls at least as the square of the degree.
  rough,   ///< Of patches or bodies. They decide the error.
  graded,  ///< Of a real head, whose cells shrink where the results need it. The error falls at least as
           ///< n^-1.5.
};

/// Fewer sources than this are too few for statistics of their changes.
constexpr std::size_t many_sources = 100;

/// If the changes shrink geometrically.
double estimate_error(const std::vector<double>& changes);

/// If edges let the error fall only as a power of the resolution, of which there is one for each result.
double estimate_algebraic_error(const std::vector<double>& changes, const std::vector<double>& resolutions,
                                double least_order);

/// The error of the last of three results on unrelated meshes, for each of many sources, from its changes in
/// the last step, in the step before, and over both.
std::vector<double> estimate_scattered_errors(const std::vector<double>& changes,
                                              const std::vector<double>& before,
                                              const std::vector<double>& two_step_changes,
                                              MPI_Comm comm = this_rank_alone);

/// Collective: the least value that this share of all ranks' values do not exceed.
double quantile_of(std::vector<double> values, double share, MPI_Comm comm = this_rank_alone);
/// Collective: whether all ranks together have values of many_sources.
bool are_many(const std::vector<double>& values, MPI_Comm comm);

/// Follows a study from step to step.
class ErrorEstimator {
 public:
  /// The ranks of `comm` have divided the results among them, and its calls are collective.
  explicit ErrorEstimator(Edges edges, MPI_Comm comm = this_rank_alone) : edges_(edges), comm_(comm) {}

  void add_first(double resolution) { resolutions_ = {resolution}; }
  /// From the relative change of each result that is judged on its own, such as a source's, to its error.
  /// `two_step_changes` may have their changes from two steps before.
  std::vector<double> add(double resolution, const std::vector<double>& changes,
                          const std::vector<double>& two_step_changes = {});

  std::size_t change_count() const { return typical_.size(); }
  /// Whether three steps have hardly lowered the changes.
  bool has_stalled() const;

 private:
  Edges edges_;
  MPI_Comm comm_;
  std::vector<double> resolutions_;
  std::vector<double> typical_;  // The change that stands for all results, at each step after the first.
  std::vector<double> before_;   // The changes of the step before.
};

}  // namespace equipot
