#include "equipot/solver/multigrid/cycle.h"

#include <algorithm>
#include <type_traits>

namespace equipot {
namespace {

/// A lane of zeros stays zero.
template <typename Number>
PerLane<Number> quotients(const PerLane<double>& above, const PerLane<double>& below) {
  PerLane<Number> result{};
  std::transform(above.begin(), above.end(), below.begin(), result.begin(),
                 [](double a, double b) { return static_cast<Number>(b > 0 ? a / b : 0); });
  return result;
}

PerLane<double> ones() {
  PerLane<double> result{};
  result.fill(1);
  return result;
}

}  // namespace

template <typename Number>
Cycle<Number>::Cycle(Spaces& spaces, int degree, const Coefficient& sigma, const Operator<double>& finest,
                     Mat assembled, bool is_read_afar)
    : comm_(spaces.mesh().comm()),
      rows_(finest.rows()),
      mean_weight_(spaces.of_degree(degree).is_pure_neumann()
                       ? 1 / static_cast<double>(spaces.of_degree(degree).unknowns())
                       : 0),
      multigrid_(spaces, degree, sigma, finest, assembled, is_read_afar) {}

template <typename Number>
void Cycle<Number>::apply(const double* b, double* x, int lanes) {
  if constexpr (std::is_same_v<Number, double>) {
    multigrid_.cycle(b, x, lanes);
  } else {
    b_.reshape(rows_, lanes);
    x_.reshape(rows_, lanes);
    scale_lanes(b_.size(), b, ones(), b_.data());
    multigrid_.cycle(b_.data(), x_.data(), lanes);
    scale_lanes(x_.size(), x_.data(), ones(), x);
  }
}

// Rounded rows of a singular matrix no longer sum to zero, and on a regular grid they all err alike. Left in
// the residual, that net current makes the iteration diverge.
template <typename Number>
PerLane<Number> Cycle<Number>::means(const Number* values, int lanes) const {
  PerLane<Number> result{};
  if (mean_weight_ > 0) {
    const PerLane<double> sums = sum_by_lane<Number>(comm_, static_cast<std::size_t>(rows_) * lanes, lanes,
                                                     [=](std::size_t i, int /*lane*/) { return values[i]; });
    std::transform(sums.begin(), sums.end(), result.begin(),
                   [&](double sum) { return static_cast<Number>(sum * mean_weight_); });
  }
  return result;
}

template <typename Number>
int Cycle<Number>::iterate(const double* b, const PerLane<double>& norms, double tolerance,
                           int most_iterations, int lanes) {
  Operator<Number>* matrix = multigrid_.finest();
  if (matrix == nullptr) {
    return 0;
  }
  for (Block<Number>* block : {&b_, &x_, &direction_, &sum_}) {
    block->reshape(rows_, lanes);
  }
  const std::size_t size = b_.size();
  Number* const residual = b_.data();
  Number* const work = x_.data();
  Number* const direction = direction_.data();
  Number* const sum = sum_.data();
  const auto inner = [&](const Number* u, const Number* v) {
    return sum_by_lane<Number>(comm_, size, lanes, [=](std::size_t i, int /*lane*/) { return u[i] * v[i]; });
  };
  scale_lanes(size, b, quotients<double>(ones(), norms), residual);
  PerLane<double> energy{};
  // The largest squared residual after each iteration, behind two placeholders. So worst[count] is that of
  // two iterations ago, and the iteration has stalled if it has not improved on that.
  std::vector<double> worst{HUGE_VAL, HUGE_VAL, 1};
  int count = 0;
  for (; count < most_iterations && worst.back() > tolerance * tolerance && worst.back() < worst[count];
       ++count) {
    Number* const smoothed = count == 0 ? direction : work;
    multigrid_.cycle(residual, smoothed, lanes);
    const PerLane<double> before = std::exchange(energy, inner(residual, smoothed));
    if (count > 0) {
      for_each_entry(size, [=, beta = quotients<Number>(energy, before)](std::size_t i, int k) {
        direction[i] = work[i] + beta[k] * direction[i];
      });
    }
    matrix->apply(direction, work, lanes);
    const PerLane<Number> alpha = quotients<Number>(energy, inner(direction, work));
    if (count == 0) {
      for_each_entry(size, [=](std::size_t i, int k) { sum[i] = alpha[k] * direction[i]; });
    } else {
      for_each_entry(size, [=](std::size_t i, int k) { sum[i] += alpha[k] * direction[i]; });
    }
    const PerLane<Number> drift = means(work, lanes);
    const PerLane<double> squares = sum_by_lane<Number>(comm_, size, lanes, [=](std::size_t i, int k) {
      residual[i] -= alpha[k] * (work[i] - drift[k]);
      return residual[i] * residual[i];
    });
    worst.push_back(*std::max_element(squares.begin(), squares.end()));
  }
  return count;
}

template <typename Number>
void Cycle<Number>::add_solution(const PerLane<double>& norms, bool keep, double* x) const {
  if (keep) {
    for_each_entry(sum_.size(), [=, sum = sum_.data()](std::size_t i, int k) { x[i] += sum[i] * norms[k]; });
  } else {
    scale_lanes(sum_.size(), sum_.data(), norms, x);
  }
}

template class Cycle<float>;
template class Cycle<double>;

}  // namespace equipot
