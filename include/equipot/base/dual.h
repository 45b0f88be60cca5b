// Numbers that carry their three partial derivatives: a map written once also gives its Jacobian.
#pragma once

#include <cmath>

#include "equipot/base/vector.h"

namespace equipot {

struct Dual {
  double value = 0;
  Vec3 slope;

  constexpr Dual() = default;
  constexpr Dual(double constant) : value(constant) {}  // NOLINT(google-explicit-constructor)
  constexpr Dual(double number, const Vec3& derivatives) : value(number), slope(derivatives) {}
};

using DualVec3 = Vector3<Dual>;

constexpr Dual operator+(const Dual& a, const Dual& b) {
  return {a.value + b.value, a.slope + b.slope};
}
constexpr Dual operator-(const Dual& a, const Dual& b) {
  return {a.value - b.value, a.slope - b.slope};
}
constexpr Dual operator*(const Dual& a, const Dual& b) {
  return {a.value * b.value, a.slope * b.value + b.slope * a.value};
}
constexpr Dual operator*(const Dual& a, double b) {
  return {a.value * b, a.slope * b};
}
constexpr Dual operator*(double a, const Dual& b) {
  return b * a;
}
constexpr Dual operator/(const Dual& a, const Dual& b) {
  const double inverse = 1 / b.value;
  return {a.value * inverse, (a.slope - b.slope * (a.value * inverse)) * inverse};
}
inline Dual sqrt(const Dual& a) {
  const double root = std::sqrt(a.value);
  return {root, a.slope * (0.5 / root)};
}
inline Dual tan(const Dual& a) {
  const double tangent = std::tan(a.value);
  return {tangent, a.slope * (1 + tangent * tangent)};
}
inline Dual sin(const Dual& a) {
  return {std::sin(a.value), a.slope * std::cos(a.value)};
}
inline Dual cos(const Dual& a) {
  return {std::cos(a.value), a.slope * -std::sin(a.value)};
}
inline Dual exp(const Dual& a) {
  const double power = std::exp(a.value);
  return {power, a.slope * power};
}
inline Dual log(const Dual& a) {
  return {std::log(a.value), a.slope / a.value};
}

/// from at t = 0, and to at t = 1.
constexpr Dual blend(const Dual& from, const Dual& to, const Dual& t) {
  return from + (to - from) * t;
}

}  // namespace equipot
