// Maps from one coordinate frame to another, and their fit to pairs of points. Lengths are metres.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "equipot/base/vector.h"

namespace equipot::input {

/// x -> A x + shift. The identity at first.
struct AffineMap {
  std::array<Vec3, 3> columns{Vec3(1, 0, 0), Vec3(0, 1, 0), Vec3(0, 0, 1)};  ///< Of A.
  Vec3 shift{};

  Vec3 linear(const Vec3& v) const { return columns[0] * v[0] + columns[1] * v[1] + columns[2] * v[2]; }
  Vec3 operator()(const Vec3& x) const { return linear(x) + shift; }
  double determinant() const { return dot(columns[0], cross(columns[1], columns[2])); }
  /// To within the rounding of a file.
  bool is_identity() const;
  /// Whether A is far enough from singular to be inverted.
  bool is_regular() const;
  AffineMap inverse() const;
  /// The orthogonal factor of A's polar decomposition, which turns moments and tensors without resizing them.
  AffineMap rotation() const;
};

/// The rotation and shift, with one scale factor if wanted, that takes `from` nearest to `to` in the sense of
/// least squares (Umeyama 1991).
AffineMap fit_points(const std::vector<Vec3>& from, const std::vector<Vec3>& to, bool with_scale);

/// Axes are named by where +x, +y and +z point, as in "RAS": right or left, anterior or posterior, and
/// superior or inferior. These are all 48.
const std::vector<std::string>& axis_codes();
/// Takes coordinates along the axes `from` to those along `to`, about the same origin.
AffineMap turn_between(const std::string& from, const std::string& to);
/// The axes in which points that lie at `in_ras` have about the coordinates `given`, whatever the origin and
/// the scale. Points in one plane are taken as not mirrored. None if they lie on a line, or do not match.
std::optional<std::string> matching_axes(const std::vector<Vec3>& in_ras, const std::vector<Vec3>& given);

}  // namespace equipot::input
