#include "equipot/input/formats/affine_map.h"

#include <Eigen/LU>
#include <Eigen/SVD>
#include <algorithm>
#include <numeric>
#include <string_view>

namespace equipot::input {
namespace {

using Svd = Eigen::JacobiSVD<Eigen::Matrix3d, Eigen::NoQRPreconditioner>;

Eigen::Vector3d as_column(const Vec3& v) {
  return {v[0], v[1], v[2]};
}

Eigen::Matrix3d matrix_of(const AffineMap& map) {
  Eigen::Matrix3d matrix;
  for (int axis = 0; axis < 3; ++axis) {
    matrix.col(axis) = as_column(map.columns[axis]);
  }
  return matrix;
}

AffineMap map_of(const Eigen::Matrix3d& matrix) {
  AffineMap map;
  for (int axis = 0; axis < 3; ++axis) {
    map.columns[axis] = Vec3(matrix(0, axis), matrix(1, axis), matrix(2, axis));
  }
  return map;
}

Svd decomposed(const Eigen::Matrix3d& matrix) {
  return Svd(matrix, Eigen::ComputeFullU | Eigen::ComputeFullV);
}

/// The first and second moments of pairs of points.
struct PairMoments {
  Vec3 from_mean, to_mean;
  double from_squares = 0, to_squares = 0;
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();

  PairMoments(const std::vector<Vec3>& from, const std::vector<Vec3>& to)
      : from_mean(std::accumulate(from.begin(), from.end(), Vec3()) / static_cast<double>(from.size())),
        to_mean(std::accumulate(to.begin(), to.end(), Vec3()) / static_cast<double>(to.size())) {
    for (std::size_t k = 0; k < from.size(); ++k) {
      const Vec3 a = from[k] - from_mean;
      const Vec3 b = to[k] - to_mean;
      from_squares += dot(a, a);
      to_squares += dot(b, b);
      covariance += as_column(b) * as_column(a).transpose();
    }
  }
};

/// The orthogonal matrix nearest to the decomposed one. Unless `may_mirror`, its determinant is +1.
Eigen::Matrix3d nearest_orthogonal(const Svd& svd, bool may_mirror) {
  Eigen::Matrix3d left = svd.matrixU();
  if (!may_mirror && left.determinant() * svd.matrixV().determinant() < 0) {
    left.col(2) *= -1;
  }
  return left * svd.matrixV().transpose();
}

constexpr std::string_view axis_letters = "RLAPSI";

Eigen::Matrix3d axes_in_ras(const std::string& code) {
  Eigen::Matrix3d matrix = Eigen::Matrix3d::Zero();
  for (int axis = 0; axis < 3; ++axis) {
    const auto letter = static_cast<int>(axis_letters.find(code[axis]));
    matrix(letter / 2, axis) = letter % 2 == 0 ? 1 : -1;
  }
  return matrix;
}

}  // namespace

bool AffineMap::is_identity() const {
  constexpr double rounding = 1e-5;
  return norm(shift) < rounding && matrix_of(*this).isIdentity(rounding);
}

bool AffineMap::is_regular() const {
  constexpr double widest_scale = 1e6;      // From micrometres to metres.
  constexpr double widest_condition = 1e3;  // No registration flattens a head by that much.
  const Svd svd = decomposed(matrix_of(*this));
  const double most = svd.singularValues()[0];
  return most <= widest_scale && most >= 1 / widest_scale &&
         most < widest_condition * svd.singularValues()[2];
}

AffineMap AffineMap::inverse() const {
  AffineMap map = map_of(matrix_of(*this).inverse());
  map.shift = map.linear(shift) * -1.0;
  return map;
}

AffineMap AffineMap::rotation() const {
  return map_of(nearest_orthogonal(decomposed(matrix_of(*this)), true));
}

AffineMap fit_points(const std::vector<Vec3>& from, const std::vector<Vec3>& to, bool with_scale) {
  const PairMoments moments(from, to);
  const Eigen::Matrix3d turn = nearest_orthogonal(decomposed(moments.covariance), false);
  AffineMap map =
      map_of(turn * (with_scale ? turn.cwiseProduct(moments.covariance).sum() / moments.from_squares : 1));
  map.shift = moments.to_mean - map.linear(moments.from_mean);
  return map;
}

const std::vector<std::string>& axis_codes() {
  static const std::vector<std::string> codes = [] {
    std::vector<std::string> all;
    for (const char x : axis_letters) {
      for (const char y : axis_letters) {
        for (const char z : axis_letters) {
          if (const std::string code{x, y, z}; axes_in_ras(code).determinant() != 0) {
            all.push_back(code);
          }
        }
      }
    }
    return all;
  }();
  return codes;
}

AffineMap turn_between(const std::string& from, const std::string& to) {
  return map_of(axes_in_ras(to).transpose() * axes_in_ras(from));
}

std::optional<std::string> matching_axes(const std::vector<Vec3>& in_ras, const std::vector<Vec3>& given) {
  // A direction with less than this share of the covariance says nothing; on a whole cap each has over 0.15.
  constexpr double least_share = 0.03;
  // Measured caps correlate with the 10-10 system on a sphere by more than 0.97.
  constexpr double least_correlation = 0.85;
  const PairMoments moments(given, in_ras);
  const Svd svd = decomposed(moments.covariance);
  const Eigen::Vector3d shares = svd.singularValues() / std::sqrt(moments.from_squares * moments.to_squares);
  if (!(shares.sum() > least_correlation && shares[1] > least_share)) {
    return std::nullopt;
  }
  const Eigen::Matrix3d turn = nearest_orthogonal(svd, shares[2] > least_share);
  const auto agreement = [&](const std::string& code) {
    const Eigen::Matrix3d axes = axes_in_ras(code);
    return axes.determinant() * turn.determinant() > 0 ? axes.cwiseProduct(turn).sum() : -HUGE_VAL;
  };
  return *std::max_element(axis_codes().begin(), axis_codes().end(),
                           [&](const auto& a, const auto& b) { return agreement(a) < agreement(b); });
}

}  // namespace equipot::input
