#include "equipot/model/coil.h"

#include <algorithm>
#include <numeric>

#include "equipot/model/triangles.h"

namespace equipot {
namespace {

/// A box is interpolated if no dipole is nearer than its longest side. Each further Chebyshev point along the
/// axes then divides the error by 2 + sqrt(5) (Trefethen 2013, chapter 8).
constexpr double gain_per_chebyshev_point = 4.2;
/// There are so many points that this gain alone would bring the error to this share of the tolerance. The
/// margin is for the constant in the bound, and for the induced charges, which cancel most of A in deep
/// tissue.
constexpr double interpolation_error_share = 2e-3;

/// Adds up the dipoles at several points at once, which the compiler turns into SIMD instructions.
std::vector<Vec3> sum_of_dipoles(const Coil& coil, const std::vector<Vec3>& points) {
  constexpr std::size_t width = 4;
  using Pack = std::array<double, width>;
  std::vector<Vec3> values(points.size());
  for (std::size_t first = 0; first < points.size(); first += width) {
    std::array<Pack, 3> x{};
    std::array<Pack, 3> sum{};
    for (std::size_t k = 0; k < width; ++k) {
      const Vec3& point = points[std::min(first + k, points.size() - 1)];
      x[0][k] = point[0];
      x[1][k] = point[1];
      x[2][k] = point[2];
    }
    for (const auto& [position, m] : coil) {
      for (std::size_t k = 0; k < width; ++k) {
        const double dx = x[0][k] - position[0];
        const double dy = x[1][k] - position[1];
        const double dz = x[2][k] - position[2];
        const double square = dx * dx + dy * dy + dz * dz;
        const double factor = biot_savart_constant / (square * std::sqrt(square));
        sum[0][k] += (m[1] * dz - m[2] * dy) * factor;
        sum[1][k] += (m[2] * dx - m[0] * dz) * factor;
        sum[2][k] += (m[0] * dy - m[1] * dx) * factor;
      }
    }
    for (std::size_t k = 0; k < width && first + k < points.size(); ++k) {
      values[first + k] = {sum[0][k], sum[1][k], sum[2][k]};
    }
  }
  return values;
}

/// The polynomial that agrees with A at the Chebyshev points of a box.
class ChebyshevBox {
 public:
  ChebyshevBox(const Coil& coil, const Box& box, int order)
      : order_(order), center_(box.center()), half_((box.high - box.low) / 2), weights_(3 * order) {
    for (int k = 0; k < order; ++k) {
      const double angle = pi * (k + 0.5) / order;
      nodes_.push_back(std::cos(angle));
      barycentric_.push_back(std::sin(angle) * (k % 2 == 0 ? 1 : -1));
    }
    std::vector<Vec3> grid;
    grid.reserve(order * order * order);
    for (int k = 0; k < order * order * order; ++k) {
      grid.push_back(center_ + Vec3(half_[0] * nodes_[k % order], half_[1] * nodes_[k / order % order],
                                    half_[2] * nodes_[k / (order * order)]));
    }
    samples_ = sum_of_dipoles(coil, grid);
  }

  Vec3 at(const Vec3& x) {
    for (int axis = 0; axis < 3; ++axis) {
      set_weights(half_[axis] > 0 ? (x[axis] - center_[axis]) / half_[axis] : 0, &weights_[axis * order_]);
    }
    Vec3 value;
    const Vec3* sample = samples_.data();
    for (int c = 0; c < order_; ++c) {
      for (int b = 0; b < order_; ++b) {
        Vec3 line;
        for (int a = 0; a < order_; ++a) {
          line = line + *sample++ * weights_[a];
        }
        value = value + line * (weights_[order_ + b] * weights_[2 * order_ + c]);
      }
    }
    return value;
  }

 private:
  /// The Lagrange polynomials at t, by the barycentric formula.
  void set_weights(double t, double* weights) const {
    constexpr double on_node = 1e-100;
    double sum = 0;
    for (int k = 0; k < order_; ++k) {
      weights[k] = barycentric_[k] / (t == nodes_[k] ? on_node : t - nodes_[k]);
      sum += weights[k];
    }
    std::for_each_n(weights, order_, [factor = 1 / sum](double& weight) { weight *= factor; });
  }

  int order_;
  Vec3 center_, half_;
  std::vector<double> nodes_, barycentric_, weights_;
  std::vector<Vec3> samples_;
};

}  // namespace

Coil scaled_coil(Coil coil, double factor) {
  for (MagneticDipole& dipole : coil) {
    dipole.moment = dipole.moment * factor;
  }
  return coil;
}

// The points are halved until they are far from the coil, or too few to be worth a box's samples.
std::vector<Vec3> vector_potential(const Coil& coil, const std::vector<Vec3>& points, double tolerance) {
  const auto order = static_cast<int>(
      std::ceil(-std::log(interpolation_error_share * tolerance) / std::log(gain_per_chebyshev_point)));
  const std::size_t samples = order * order * order;
  // A sample's share in an interpolation takes about a fifth of the time of a dipole.
  if (2 * coil.size() < samples) {
    return sum_of_dipoles(coil, points);
  }
  std::vector<Vec3> values(points.size());
  std::vector<std::vector<std::size_t>> pending(1, std::vector<std::size_t>(points.size()));
  std::iota(pending[0].begin(), pending[0].end(), 0);
  while (!pending.empty()) {
    std::vector<std::size_t> indices = std::move(pending.back());
    pending.pop_back();
    std::vector<Vec3> own(indices.size());
    std::transform(indices.begin(), indices.end(), own.begin(), [&](std::size_t k) { return points[k]; });
    const Box box = Box::around(own);
    const auto is_near = [&](const MagneticDipole& dipole) {
      return box.distance_to(dipole.position) < box.longest_side();
    };
    if (own.size() < 2 * samples) {
      own = sum_of_dipoles(coil, own);
    } else if (std::none_of(coil.begin(), coil.end(), is_near)) {
      ChebyshevBox polynomial(coil, box, order);
      std::transform(own.begin(), own.end(), own.begin(), [&](const Vec3& x) { return polynomial.at(x); });
    } else {
      const std::array<double, 3> sides = (box.high - box.low).components;
      const auto axis = static_cast<int>(std::max_element(sides.begin(), sides.end()) - sides.begin());
      const auto middle = indices.begin() + static_cast<std::ptrdiff_t>(indices.size() / 2);
      std::nth_element(indices.begin(), middle, indices.end(),
                       [&](std::size_t a, std::size_t b) { return points[a][axis] < points[b][axis]; });
      pending.emplace_back(indices.begin(), middle);
      pending.emplace_back(middle, indices.end());
      continue;
    }
    for (std::size_t k = 0; k < own.size(); ++k) {
      values[indices[k]] = own[k];
    }
  }
  return values;
}

}  // namespace equipot
