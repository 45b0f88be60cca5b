#include "equipot/solver/relaxation.h"

#include <random>

#include "equipot/base/parallel.h"

namespace equipot {
namespace {

template <typename Number>
class PointRelaxation final : public Relaxation<Number> {
 public:
  explicit PointRelaxation(const std::vector<double>& diagonal) {
    inverse_.reserve(diagonal.size());
    for (const double entry : diagonal) {
      inverse_.push_back(static_cast<Number>(1 / entry));
    }
  }

  void solve(const Number* b, Number* x, int lanes) override {
    kernels_for<Number>(lanes).scale_rows(static_cast<int>(inverse_.size()), inverse_.data(), b, x, lanes);
  }

 private:
  std::vector<Number> inverse_;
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
    : matrix_(matrix), relaxation_(std::move(relaxation)), degree_(degree) {
  const double top = 1.1 * largest_eigenvalue(comm);  // Lanczos approaches it from below.
  center_ = (top + top / range) / 2;
  half_width_ = (top - top / range) / 2;
}

// Lanczos, through the coefficients of conjugate gradients.
template <typename Number>
double Chebyshev<Number>::largest_eigenvalue(MPI_Comm comm) {
  const std::size_t size = matrix_.rows();
  const auto inner = [&](const std::vector<Number>& a, const std::vector<Number>& b) {
    return sum_over(comm, std::inner_product(a.begin(), a.end(), b.begin(), 0.0));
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
  for (int step = 0; step < 12; ++step) {
    relaxation_->solve(residual.data(), work.data(), 1);
    const double energy = inner(residual, work);
    first_energy = step == 0 ? energy : first_energy;
    if (!(energy > 1e-10 * first_energy)) {
      break;
    }
    const double beta = step == 0 ? 0 : energy / last_energy;
    for (std::size_t k = 0; k < size; ++k) {
      direction[k] = work[k] + static_cast<Number>(beta) * direction[k];
    }
    matrix_.apply(direction.data(), work.data(), 1);
    const double last_alpha = std::exchange(alpha, energy / inner(direction, work));
    for (std::size_t k = 0; k < size; ++k) {
      residual[k] -= static_cast<Number>(alpha) * work[k];
    }
    diagonal.push_back(1 / alpha + beta / last_alpha);
    off_squared.push_back(beta / (last_alpha * last_alpha));
    last_energy = energy;
  }
  return diagonal.empty() ? 1 : largest_of_tridiagonal(diagonal, off_squared);
}

template <typename Number>
void Chebyshev<Number>::smooth(const Number* b, Number* x, Number* work, int lanes, bool from_zero) {
  step_.reshape(matrix_.rows(), lanes);
  double rho = half_width_ / center_;
  for (int k = 0; k < degree_; ++k) {
    const bool is_start = from_zero && k == 0;
    if (!is_start) {
      matrix_.residual(b, x, work, lanes);
    }
    relaxation_->solve(is_start ? b : work, work, lanes);
    double memory = 0;
    double scale = 1 / center_;
    if (k > 0) {
      const double last_rho = std::exchange(rho, 1 / (2 * center_ / half_width_ - rho));
      memory = rho * last_rho;
      scale = 2 * rho / half_width_;
    }
    kernels_for<Number>(lanes).advance(step_.size(), static_cast<Number>(memory), static_cast<Number>(scale),
                                       is_start ? 0 : 1, work, step_.data(), x);
  }
}

template std::unique_ptr<Relaxation<float>> point_relaxation(const std::vector<double>&);
template std::unique_ptr<Relaxation<double>> point_relaxation(const std::vector<double>&);
template class Chebyshev<float>;
template class Chebyshev<double>;

}  // namespace equipot
