#include "equipot/study/error_estimate.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "equipot/base/assert.h"

namespace equipot {
namespace {

/// The cap on the observed factor r between successive changes. Without one, r / (1 - r) has no bound as r
/// nears 1; with it the estimate is at most 1.5 times the change.
constexpr double slowest_rate = 0.6;
/// The last change counts as at least half of what r predicts, and at least this part of the change before.
constexpr double fastest_rate = 0.15;
/// Since the error may fail to fall at all, it is estimated as at least this part of the last change.
constexpr double least_error_per_change = 0.5;

/// The bounds on the order a of an error C n^-a. The lower ones are those of Edges::rough, mild and graded.
constexpr double least_rough_order = 0.5;
constexpr double least_mild_order = 2;
constexpr double least_graded_order = 1.5;
constexpr double highest_order = 6;

/// The results have stopped improving if three steps have not lowered the change to this part.
constexpr double stalled_ratio = 0.7;

/// In a real head the largest change is that of a different source at each step, and shows no rate. This
/// quantile of the changes does.
constexpr double steady_quantile = 0.9;
/// Two meshes may agree by chance at one source. Its change counts as at least this share of what its change
/// before and the common rate predict.
constexpr double least_predicted_share = 0.5;

/// No step is believed to gain more than this. Fitted meshes gain 0.3 to 0.5.
constexpr double fastest_scattered_rate = 0.33;
/// The weight of a source's last change in its typical one; the rest goes to the change before.
constexpr double last_change_weight = 0.6;
/// With this margin on the expected error, and this share of the median as the least one, 95 % of the sources
/// are within twice their estimates if the errors are normal in three components.
constexpr double scattered_margin = 1.15;
constexpr double least_share_of_median = 0.7;

/// In a smooth head, the error of a source counts as at least these parts of its last change and of the one
/// before. They were fitted to true errors in four and five shells, at tolerances from 1e-2 to 1e-5.
constexpr double least_error_per_own_change = 0.4;
constexpr double least_error_per_change_before = 0.03;

/// Deep sources converge faster than the worst one, so its rate overstates their errors. This lowers `error`,
/// which that rate gave, towards what the source's own changes show; the less, the nearer it is to the worst.
double at_own_rate(double error, double worst, double change, double before) {
  const double rate = before > 0 ? std::min(change / before, slowest_rate) : slowest_rate;
  return std::min(error, std::max({change * std::max(rate / (1 - rate), least_error_per_own_change),
                                   least_error_per_change_before * before, error * (error / worst)}));
}

}  // namespace

// Changes that shrink by a factor r leave an error of r / (1 - r) times the last one. Two degrees can agree
// by chance, so r is the worst of the recent factors, and the last change counts as no less than the one
// before leads one to expect.
double estimate_error(const std::vector<double>& changes) {
  EQUIPOT_ASSERT(!changes.empty());
  const std::size_t count = changes.size();
  if (count == 1) {
    return changes[0];
  }
  double rate = 0;
  for (std::size_t k = std::max<std::size_t>(count, 3) - 2; k < count; ++k) {
    rate = std::max(rate, changes[k - 1] > 0 ? std::min(changes[k] / changes[k - 1], slowest_rate) : 0);
  }
  const double expected = std::max(0.5 * rate, fastest_rate) * changes[count - 2];
  return std::max(changes[count - 1], expected) * std::max(rate / (1 - rate), least_error_per_change);
}

// Richardson's extrapolation with an observed order (Roache 1998). With an error C n^-a, the ratio of the
// last two changes falls as a rises, so bisection finds a.
double estimate_algebraic_error(const std::vector<double>& changes, const std::vector<double>& resolutions,
                                double least_order) {
  EQUIPOT_ASSERT(!changes.empty() && resolutions.size() == changes.size() + 1);
  const std::size_t count = changes.size();
  if (count == 1) {
    return changes[0];
  }
  const auto error = [&](std::size_t back, double order) {
    return std::pow(resolutions[count - back], -order);
  };
  double low = least_order;
  double high = highest_order;
  for (int step = 0; step < 30; ++step) {
    const double a = (low + high) / 2;
    const double ratio = (error(1, a) - error(0, a)) / (error(2, a) - error(1, a));
    (ratio * changes[count - 2] > changes[count - 1] ? low : high) = a;
  }
  return changes[count - 1] * error(0, low) / (error(1, low) - error(0, low));
}

// Each step meshes anew, so part of the error falls steadily, and the rest is drawn afresh. If both shrink by
// the factor r, and the fresh part has the share b of the variance, successive changes have the correlation
// ((1 - r)^2 - b (1 - r + r^2)) / d, with d = (1 - r)^2 + 2 r b, and the last error is r / sqrt(d) times the
// last change. With b = 0 that is the sum of the geometric series.
std::vector<double> estimate_scattered_errors(const std::vector<double>& changes,
                                              const std::vector<double>& before,
                                              const std::vector<double>& two_step_changes, MPI_Comm comm) {
  std::vector<double> cosines;
  for (std::size_t k = 0; k < changes.size(); ++k) {
    const double product = changes[k] * before[k];
    const double squares = changes[k] * changes[k] + before[k] * before[k];
    cosines.push_back(product > 0 ? (two_step_changes[k] * two_step_changes[k] - squares) / (2 * product)
                                  : 1);
  }
  const auto ratio_at = [&](double share) {
    const double former = quantile_of(before, share, comm);
    return former > 0 ? quantile_of(changes, share, comm) / former : slowest_rate;
  };
  const double r =
      std::clamp(std::max(ratio_at(0.5), ratio_at(steady_quantile)), fastest_scattered_rate, slowest_rate);
  const double cosine = std::clamp(quantile_of(cosines, 0.5, comm), -r / (1 + r * r), 1.0);
  const double fresh = (1 - r) * (1 - r) * (1 - cosine) / (1 - r + r * r + 2 * r * cosine);
  const double factor = scattered_margin * r / std::sqrt((1 - r) * (1 - r) + 2 * r * fresh);

  const double least = least_share_of_median * quantile_of(changes, 0.5, comm);
  std::vector<double> errors;
  for (std::size_t k = 0; k < changes.size(); ++k) {
    // One change is a single draw, which may be small by chance.
    const double mean = last_change_weight * changes[k] + (1 - last_change_weight) * r * before[k];
    errors.push_back(factor * std::max(mean, least));
  }
  return errors;
}

// The median of each rank's values is a candidate. The median of those, weighted by their numbers, rules out
// a quarter of all values in each round (Saukas and Song 1999).
double quantile_of(std::vector<double> values, double share, MPI_Comm comm) {
  const auto count_all = [&](std::size_t own) { return sum_over(comm, static_cast<double>(own)); };
  double place = std::ceil(share * count_all(values.size())) - 1;  // Among the values that are left.
  EQUIPOT_ASSERT(place >= 0 && share <= 1);
  if (any_of_ranks(comm, std::any_of(values.begin(), values.end(), [](double x) { return std::isnan(x); }))) {
    return std::nan("");
  }
  for (;;) {
    const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    std::vector<std::array<double, 2>> medians = gather_to_all(
        comm, std::vector{std::array{values.empty() ? 0 : *middle, static_cast<double>(values.size())}});
    std::sort(medians.begin(), medians.end());
    auto median = medians.begin();
    for (double left = count_all(values.size()) / 2; (left -= (*median)[1]) > 0;) {
      ++median;
    }
    const double pivot = (*median)[0];
    const auto equal = std::partition(values.begin(), values.end(), [&](double x) { return x < pivot; });
    const auto higher = std::partition(equal, values.end(), [&](double x) { return x == pivot; });
    if (place < count_all(equal - values.begin())) {
      values.erase(equal, values.end());
    } else if (place -= count_all(higher - values.begin()); place >= 0) {
      values.erase(values.begin(), higher);
    } else {
      return pivot;
    }
  }
}

bool are_many(const std::vector<double>& values, MPI_Comm comm) {
  return sum_over(comm, static_cast<double>(values.size())) >= many_sources;
}

// One result shows no rate, since its changes scatter. So the rate is that of the typical change, and gives
// one factor between change and error for all.
std::vector<double> ErrorEstimator::add(double resolution, const std::vector<double>& changes,
                                        const std::vector<double>& two_step_changes) {
  EQUIPOT_ASSERT(!resolutions_.empty() && (before_.empty() || before_.size() == changes.size()));
  resolutions_.push_back(resolution);
  const double typical =
      typical_.emplace_back(quantile_of(changes, edges_ == Edges::graded ? steady_quantile : 1, comm_));
  if (are_many(two_step_changes, comm_)) {
    return estimate_scattered_errors(changes, std::exchange(before_, changes), two_step_changes, comm_);
  }
  double error = estimate_error(typical_);
  if (edges_ != Edges::none) {
    const double least_order = edges_ == Edges::rough
                                   ? least_rough_order
                                   : (edges_ == Edges::mild ? least_mild_order : least_graded_order);
    error = std::max(error, estimate_algebraic_error(typical_, resolutions_, least_order));
  }
  const double typical_before = before_.empty() ? 0 : typical_[typical_.size() - 2];
  const double rate = typical_before > 0 ? std::min(typical / typical_before, slowest_rate) : 0;
  std::vector<double> errors(changes.size(), error);
  for (std::size_t k = 0; k < changes.size() && typical > 0; ++k) {
    const double predicted = before_.empty() ? 0 : rate * before_[k];
    errors[k] *= std::max(changes[k], least_predicted_share * predicted) / typical;
    if (edges_ == Edges::none && !before_.empty()) {
      errors[k] = at_own_rate(errors[k], error, changes[k], before_[k]);
    }
  }
  before_ = changes;
  return errors;
}

bool ErrorEstimator::has_stalled() const {
  return typical_.size() >= 4 && typical_.back() > stalled_ratio * typical_[typical_.size() - 4];
}

}  // namespace equipot
