#include "equipot/exact/lame.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

#include "equipot/base/error.h"
#include "equipot/exact/quadrature.h"

namespace equipot {
namespace {

/// Stieltjes: the roots rest where unit charges would, repelled logarithmically by each other and by charges
/// of 1/4 or 3/4 at the poles. That energy is convex between the poles, so Newton's method finds them.
class LameRoots {
 public:
  LameRoots(const Vec3& poles, const LameHarmonic::Parity& parity, int lower, int upper)
      : roots(lower + upper), poles_(poles), parity_(parity) {
    const auto [low, high] = std::minmax({poles[0], poles[1], poles[2]});
    const auto chebyshev = [](int i, int count) { return (1 - std::cos(pi * (i + 0.5) / count)) / 2; };
    for (int i = 0; i < lower + upper; ++i) {
      roots[i] = i < lower ? low * (1 - chebyshev(i, lower)) : high * chebyshev(i - lower, upper);
    }
    // The last step is taken at rounding level, so that the Hessian is that of the final roots.
    for (int step = 0; step < 200; ++step) {
      if (newton_step() < 1e-10) {
        return;
      }
    }
    throw RunError("the roots of a Lame function were not found");
  }

  Eigen::VectorXd roots;  ///< Ascending.
  Eigen::LLT<Eigen::MatrixXd> hessian;

 private:
  /// Returns the largest share of a gap between charges that the full step would close.
  double newton_step() {
    const Eigen::Index count = roots.size();
    Eigen::VectorXd force = Eigen::VectorXd::Zero(count);
    Eigen::MatrixXd stiffness = Eigen::MatrixXd::Zero(count, count);
    for (Eigen::Index i = 0; i < count; ++i) {
      for (int axis = 0; axis < 3; ++axis) {
        const double inverse = 1 / (roots[i] - poles_[axis]);
        const double push = (0.25 + 0.5 * parity_[axis]) * inverse;
        force[i] += push;
        stiffness(i, i) += push * inverse;
      }
      for (Eigen::Index j = 0; j < i; ++j) {
        const double push = 1 / (roots[i] - roots[j]);
        force[i] += push;
        force[j] -= push;
        stiffness(i, i) += push * push;
        stiffness(j, j) += push * push;
        stiffness(i, j) = -push * push;
      }
    }
    const Eigen::VectorXd move = hessian.compute(stiffness).solve(force);
    double closing = 0;
    for (Eigen::Index i = 0; i < count; ++i) {
      for (int axis = 0; axis < 3; ++axis) {
        closing = std::max(closing, move[i] / (poles_[axis] - roots[i]));
      }
      if (i > 0) {
        closing = std::max(closing, (move[i - 1] - move[i]) / (roots[i] - roots[i - 1]));
      }
    }
    roots += move / std::max(1.0, closing / 0.7);
    return closing;
  }

  Vec3 poles_;
  LameHarmonic::Parity parity_;
};

}  // namespace

ConfocalFamily::ConfocalFamily(const Vec3& semi_axes) {
  std::array<int, 3> order{0, 1, 2};
  std::sort(order.begin(), order.end(), [&](int i, int j) { return semi_axes[i] > semi_axes[j]; });
  const double middle = semi_axes[order[1]] * semi_axes[order[1]];
  const double gap = 1e-15 * middle;
  poles_[order[0]] = std::min(-gap, middle - semi_axes[order[0]] * semi_axes[order[0]]);
  poles_[order[2]] = std::max(gap, middle - semi_axes[order[2]] * semi_axes[order[2]]);
}

double ConfocalFamily::highest_pole() const {
  return std::max({poles_[0], poles_[1], poles_[2]});
}

Vec3 ConfocalFamily::semi_axes(double s) const {
  return {std::sqrt(s - poles_[0]), std::sqrt(s - poles_[1]), std::sqrt(s - poles_[2])};
}

double ConfocalFamily::volume_factor(double s) const {
  return std::sqrt((s - poles_[0]) * (s - poles_[1]) * (s - poles_[2]));
}

double ConfocalFamily::fit(const Vec3& semi_axes) const {
  return (dot(semi_axes, semi_axes) + poles_[0] + poles_[1] + poles_[2]) / 3;
}

double ConfocalFamily::coordinate(const Vec3& x) const {
  double low = highest_pole();
  double high = low + dot(x, x);
  for (int step = 0; step < 64; ++step) {
    const double s = (low + high) / 2;
    const Vec3 normal{x[0] / (s - poles_[0]), x[1] / (s - poles_[1]), x[2] / (s - poles_[2])};
    (dot(x, normal) > 1 ? low : high) = s;
  }
  return high;
}

Vec3 ConfocalFamily::coordinate_gradient(const Vec3& x, double s) const {
  const Vec3 normal{x[0] / (s - poles_[0]), x[1] / (s - poles_[1]), x[2] / (s - poles_[2])};
  return normal * (2 / dot(normal, normal));
}

// The square of the bare product of m factors integrates over the unit sphere to
// 4 pi 8^m det(Hessian) / (2n + 1)!!. Each factor takes its share, so that no partial product overflows.
LameHarmonic::LameHarmonic(const ConfocalFamily& family, const Parity& parity, int lower_roots,
                           int upper_roots)
    : family_(family), parity_(parity) {
  double odd = 1;
  double square = 1 / (4 * pi);
  for (int power = 0; power < parity[0] + parity[1] + parity[2]; ++power) {
    odd += 2;
    square *= odd;
  }
  scale_ = std::sqrt(square);
  if (lower_roots + upper_roots == 0) {
    return;
  }
  const Vec3& poles = family.poles();
  const LameRoots found(poles, parity, lower_roots, upper_roots);
  for (Eigen::Index i = 0; i < found.roots.size(); ++i) {
    const double t = found.roots[i];
    odd += 4;
    factors_.push_back({t,
                        {1 / (t - poles[0]), 1 / (t - poles[1]), 1 / (t - poles[2])},
                        std::sqrt(odd * (odd - 2) / 8) / found.hessian.matrixLLT()(i, i)});
  }
}

HarmonicValue LameHarmonic::interior(const Vec3& x, double s) const {
  double value = scale_;
  Vec3 gradient;
  for (int axis = 0; axis < 3; ++axis) {
    if (parity_[axis] == 1) {
      const double inverse = 1 / std::sqrt(s - family_.poles()[axis]);
      gradient = gradient * (x[axis] * inverse);
      gradient[axis] = value * inverse;
      value *= x[axis] * inverse;
    }
  }
  for (const Factor& factor : factors_) {
    const double scale = factor.scale / (s - factor.root);
    const Vec3 half_slope{x[0] * factor.weights[0], x[1] * factor.weights[1], x[2] * factor.weights[2]};
    const double quadric = (dot(x, half_slope) - 1) * scale;
    gradient = gradient * quadric + half_slope * (2 * scale * value);
    value *= quadric;
  }
  return {value, gradient};
}

double LameHarmonic::ratio(double s, double reference) const {
  double square = 1;
  for (int axis = 0; axis < 3; ++axis) {
    if (parity_[axis] == 1) {
      square *= (s - family_.poles()[axis]) / (reference - family_.poles()[axis]);
    }
  }
  double product = std::sqrt(square);
  for (const Factor& factor : factors_) {
    product *= (s - factor.root) / (reference - factor.root);
  }
  return product;
}

double LameHarmonic::growth(double s) const {
  double sum = 0;
  for (int axis = 0; axis < 3; ++axis) {
    sum += 0.5 * parity_[axis] / (s - family_.poles()[axis]);
  }
  for (const Factor& factor : factors_) {
    sum += 1 / (s - factor.root);
  }
  return sum;
}

// In the variable log(s - highest pole) the integrand is smooth, and falls off exponentially at a known rate.
double LameHarmonic::second_kind_product(double s) const {
  static const QuadratureRule gauss = gauss_rule(12);
  const double pole = family_.highest_pole();
  double integral = 0;
  double panel = 0;
  double start = s - pole;
  // Panels are in the logarithm of the height above the pole. Each spans so many decay lengths of the
  // integrand, which the Gauss rule resolves, and no more than the widest.
  constexpr double decay_lengths = 4;
  constexpr double least_decay_rate = 0.25;
  constexpr double widest_panel = 1.5;
  do {
    const double width =
        std::min(widest_panel, decay_lengths / (least_decay_rate + start * growth(pole + start)));
    panel = 0;
    for (const auto& [x, weight] : gauss) {
      const double height = start * std::exp(width * x);
      const double decay = ratio(s, pole + height);
      panel += weight * width * height * decay * decay / family_.volume_factor(pole + height);
    }
    integral += panel;
    start *= std::exp(width);
  } while (panel > 1e-14 * integral);
  return integral;
}

std::vector<LameHarmonic> lame_harmonics(const ConfocalFamily& family, int degree) {
  std::vector<LameHarmonic> harmonics;
  for (int bits = 0; bits < 8; ++bits) {
    const LameHarmonic::Parity parity{bits % 2, bits / 2 % 2, bits / 4};
    const int rest = degree - std::accumulate(parity.begin(), parity.end(), 0);
    for (int lower = 0; rest % 2 == 0 && 2 * lower <= rest; ++lower) {
      harmonics.emplace_back(family, parity, lower, rest / 2 - lower);
    }
  }
  return harmonics;
}

}  // namespace equipot
