#include "equipot/solver/multigrid/relaxation.h"

#include <numeric>
#include <random>

#include "equipot/base/parallel.h"
#include "equipot/linalg/lane_arithmetic.h"
#include "equipot/solver/multigrid/block_relaxation.h"

namespace equipot {
namespace {

template <typename Number>
class PointRelaxation final : public Relaxation<Number> {
 public:
  explicit PointRelaxation(const std::vector<double>& diagonal) : rows_(static_cast<int>(diagonal.size())) {
    SparseRows<double> root;
    root.add(0, 0);
    root.end_row();
    factors_.reserve(rows_, 0);
    for (int node = 0; node < rows_; ++node) {
      root.values[0] = std::sqrt(diagonal[node]);
      factors_.add_block(&node, root);
    }
    factors_.finish();
  }

  void advance(const Advance& how, const Number* residual, Number* x, int lanes) override {
    factors_.advance(how, {residual, nullptr, rows_}, {x, nullptr, rows_}, lanes);
  }

 private:
  int rows_;
  BlockRelaxation<Number> factors_;
};

/// By bisection: above the largest eigenvalue, every pivot of the shifted tridiagonal matrix is positive.
double largest_of_tridiagonal(const std::vector<double>& diagonal, const std::vector<double>& off_squared) {
  double low = 0;
  double high = std::accumulate(diagonal.begin(), diagonal.end(), 0.0);
  for (int step = 0; step < 30; ++step) {
    const double shift = (low + high) / 2;
    double pivot = 1;
    for (std::size_t k = 0; k < diagonal.size() && pivot > 0; ++k) {
      pivot = shift - diagonal[k] - off_squared[k] / pivot;
    }
    (pivot > 0 ? high : low) = shift;
  }
  return high;
}

}  // namespace

template <typename Number>
std::unique_ptr<Relaxation<Number>> point_relaxation(const std::vector<double>& diagonal) {
  return std::make_unique<PointRelaxation<Number>>(diagonal);
}

template <typename Number>
Chebyshev<Number>::Chebyshev(MPI_Comm comm, Operator<Number>& matrix,
                             std::unique_ptr<Relaxation<Number>> relaxation, int degree, double range)
    : matrix_(matrix), relaxation_(std::move(relaxation)) {
  constexpr double safety = 1.1;  // Lanczos approaches the largest eigenvalue from below.
  const double top = safety * largest_eigenvalue(comm);
  // One step for each root of the polynomial, so that no earlier step need be kept. Short and long ones take
  // turns, or else rounding errors would grow.
  for (int k = 0; k < degree; ++k) {
    const int root = k % 2 == 0 ? k / 2 : degree - 1 - k / 2;
    steps_.push_back(2 / (top + top / range + (top - top / range) * std::cos(pi * (root + 0.5) / degree)));
  }
}

// Lanczos's method, through the coefficients of conjugate gradients (Saad 2003, section 6.7.3).
template <typename Number>
double Chebyshev<Number>::largest_eigenvalue(MPI_Comm comm) {
  const std::size_t size = matrix_.rows();
  const auto inner = [&](const std::vector<Number>& a, const std::vector<Number>& b) {
    return sum_by_lane<double>(comm, size, 1, [&](std::size_t k, int /*lane*/) { return a[k] * b[k]; })[0];
  };
  std::vector<Number> direction(size);
  std::vector<Number> residual(size);
  std::vector<Number> work(size);
  std::minstd_rand random(1 + rank_of(comm));
  for (Number& value : direction) {
    value = std::uniform_real_distribution<Number>(-1, 1)(random);
  }
  matrix_.apply(direction.data(), residual.data(), 1);  // In the range, and rich in the top of the spectrum.
  std::vector<double> diagonal;
  std::vector<double> off_squared;
  double first_energy = 0;
  double last_energy = 0;
  double alpha = 1;
  constexpr int lanczos_steps =
      12;  // The extreme eigenvalue converges first, and the smoother adds a margin.
  constexpr double exhausted = 1e-10;  // A small system is solved before that.
  for (int step = 0; step < lanczos_steps; ++step) {
    relaxation_->advance({}, residual.data(), work.data(), 1);
    const double energy = inner(residual, work);
    first_energy = step == 0 ? energy : first_energy;
    if (!(energy > exhausted * first_energy)) {
      break;
    }
    const double beta = step == 0 ? 0 : energy / last_energy;
    for_each_entry(size, [&, factor = static_cast<Number>(beta)](std::size_t k, int /*lane*/) {
      direction[k] = work[k] + factor * direction[k];
    });
    matrix_.apply(direction.data(), work.data(), 1);
    const double last_alpha = std::exchange(alpha, energy / inner(direction, work));
    for_each_entry(size, [&, factor = static_cast<Number>(alpha)](std::size_t k, int /*lane*/) {
      residual[k] -= factor * work[k];
    });
    diagonal.push_back(1 / alpha + beta / last_alpha);
    off_squared.push_back(beta / (last_alpha * last_alpha));
    last_energy = energy;
  }
  return diagonal.empty() ? 1 : largest_of_tridiagonal(diagonal, off_squared);
}

template <typename Number>
void Chebyshev<Number>::smooth(const Number* b, Number* x, Number* work, int lanes, bool from_zero) {
  for (const double step : steps_) {
    if (!from_zero) {
      matrix_.residual(b, x, work, lanes);
    }
    relaxation_->advance({step, !from_zero}, from_zero ? b : work, x, lanes);
    from_zero = false;
  }
}

template std::unique_ptr<Relaxation<float>> point_relaxation(const std::vector<double>&);
template std::unique_ptr<Relaxation<double>> point_relaxation(const std::vector<double>&);
template class Chebyshev<float>;
template class Chebyshev<double>;

}  // namespace equipot
