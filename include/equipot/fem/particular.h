// The Poisson particular solution: the field of a point source in a uniform, unbounded medium.
#pragma once

#include "equipot/base/vector.h"

namespace equipot {

struct PointSource {
  Vec3 position;
  double current = 0;  ///< A
  Vec3 moment;         ///< A m
};

template <typename Number>
struct FieldValue {
  Number potential{};
  Vector3<Number> gradient;
};

/// u = (I / sqrt(Q) + q . S d / Q^(3/2)) / (4 pi sqrt(det sigma)), with d = x - x0, S = 1 / sigma, Q = d . S
/// d.
template <typename Number>
class ParticularSolution {
 public:
  /// sigma is divided by its mean, so that complex roots stay on their principal branch.
  ParticularSolution(const PointSource& source, const Symmetric3<Number>& sigma) : source_(source) {
    const Number mean = sigma.mean();
    const Symmetric3<Number> shape{sigma.xx / mean, sigma.yy / mean, sigma.zz / mean,
                                   sigma.xy / mean, sigma.xz / mean, sigma.yz / mean};
    inverse_ = shape.inverse();
    turned_moment_ = inverse_ * source.moment;
    scale_ = 1.0 / (4 * pi * mean * std::sqrt(shape.determinant()));
  }

  FieldValue<Number> at(const Vec3& x) const {
    const Vec3 d = x - source_.position;
    const Vector3<Number> turned = inverse_ * d;
    const Number inverse_square = 1.0 / dot(d, turned);
    const Number monopole = scale_ * std::sqrt(inverse_square);
    const Number projection = dot(d, turned_moment_) * inverse_square;
    return {monopole * (source_.current + projection),
            (turned_moment_ - turned * (source_.current + 3.0 * projection)) * (monopole * inverse_square)};
  }

  /// The length of a vector as the medium sees it, in which the field is isotropic.
  double length(const Vec3& d) const { return std::sqrt(std::abs(dot(d, inverse_ * d))); }

 private:
  PointSource source_;
  Symmetric3<Number> inverse_;
  Vector3<Number> turned_moment_;
  Number scale_;
};

}  // namespace equipot
