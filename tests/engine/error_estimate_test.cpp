// The estimate for many sources, on sequences whose errors are known.
#include "equipot/study/error_estimate.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "equipot/base/vector.h"

namespace equipot {
namespace {

struct Sequence {
  std::vector<double> errors, changes, before, two_steps;
};

/// Errors of three components that shrink by `rate`. The share `fresh` of their variance is drawn anew.
Sequence drawn_sequence(double rate, double fresh) {
  std::mt19937 random;
  std::normal_distribution<double> normal;
  const auto draw = [&] { return Vec3{normal(random), normal(random), normal(random)}; };
  Sequence sequence;
  for (int source = 0; source < 4000; ++source) {
    const double size = std::exp(0.5 * normal(random));
    const Vec3 steady = draw() * std::sqrt(1 - fresh);
    std::array<Vec3, 3> errors;
    for (int step = 0; step < 3; ++step) {
      errors.at(step) = (steady + draw() * std::sqrt(fresh)) * (size * std::pow(rate, step));
    }
    sequence.errors.push_back(norm(errors[2]));
    sequence.changes.push_back(norm(errors[2] - errors[1]));
    sequence.before.push_back(norm(errors[1] - errors[0]));
    sequence.two_steps.push_back(norm(errors[2] - errors[0]));
  }
  return sequence;
}

TEST(ScatteredErrors, CoverTheTrueOnesWithoutOverstatingThem) {
  for (const double rate : {0.35, 0.55}) {
    for (const double fresh : {0.0, 0.5, 1.0}) {
      const Sequence sequence = drawn_sequence(rate, fresh);
      const std::vector<double> estimates =
          estimate_scattered_errors(sequence.changes, sequence.before, sequence.two_steps);
      std::vector<double> ratios(estimates.size());
      std::transform(sequence.errors.begin(), sequence.errors.end(), estimates.begin(), ratios.begin(),
                     std::divides<>());
      EXPECT_LT(quantile_of(ratios, 0.95), 2) << rate << " " << fresh;
      EXPECT_GT(quantile_of(ratios, 0.5), 0.6) << rate << " " << fresh;
      EXPECT_LT(quantile_of(sequence.errors, 0.95), 1.05 * quantile_of(estimates, 0.95))
          << rate << " " << fresh;
    }
  }
}

TEST(Quantile, OfDividedValuesIsThatOfTheSortedWhole) {
  std::vector<double> all = drawn_sequence(0.5, 0.5).changes;
  std::fill_n(all.begin(), all.size() / 3, all.back());
  const equipot::Run run = equal_run(MPI_COMM_WORLD, all.size());
  std::vector<double> own(all.data() + run.first, all.data() + run.end);
  own.resize(rank_of(MPI_COMM_WORLD) == 1 ? 0 : own.size());
  all = gather_to_all(MPI_COMM_WORLD, own);
  std::sort(all.begin(), all.end());
  for (const double share : {1e-9, 0.1, 0.4, 0.5, 0.95, 1.0}) {
    EXPECT_EQ(quantile_of(own, share, MPI_COMM_WORLD),
              all.at(std::lround(std::ceil(share * static_cast<double>(all.size()))) - 1));
  }
}

}  // namespace
}  // namespace equipot
