#include "equipot/solver/cycle.h"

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
                     Mat assembled)
    : comm_(spaces.mesh().comm()),
      rows_(finest.rows()),
      multigrid_(spaces, degree, sigma, dynamic_cast<const CellOperator<double>*>(&finest), assembled) {}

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

template <typename Number>
int Cycle<Number>::iterate(const double* b, const PerLane<double>& norms, double tolerance,
                           int most_iterations, double* x, int lanes) {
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
  int count = 0;
  for (double worst = HUGE_VAL; worst > tolerance * tolerance && count < most_iterations; ++count) {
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
    const PerLane<double> squares = sum_by_lane<Number>(comm_, size, lanes, [=](std::size_t i, int k) {
      residual[i] -= alpha[k] * work[i];
      return residual[i] * residual[i];
    });
    worst = *std::max_element(squares.begin(), squares.end());
  }
  scale_lanes(size, sum, norms, x);
  return count;
}

template class Cycle<float>;
template class Cycle<double>;

}  // namespace equipot
