#include "equipot/borehole/galvanic/band_basis.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "equipot/base/vector.h"

namespace equipot {
namespace {

/// J_0(x) to J_(count - 1)(x). The recurrence is stable while the order is below x.
Eigen::VectorXd bessel_sequence(int count, double x) {
  Eigen::VectorXd values(count);
  for (int k = 0; k < count; ++k) {
    values[k] = k < 2 || k > x ? jn(k, x) : 2 * (k - 1) / x * values[k - 1] - values[k - 2];
  }
  return values;
}

/// The coefficients of splines of unit spacing, from their overlaps with some functions. Richardson's
/// iteration fits the long waves at once, and the shortest hardly at all. An exact fit would ring far from an
/// edge.
Eigen::MatrixXd smooth_fits(const Eigen::MatrixXd& overlaps, int passes) {
  // The overlaps of two splines, by their distance: the B-spline of degree 7 at the integers.
  constexpr std::array<double, 4> gram{2416.0 / 5040, 1191.0 / 5040, 120.0 / 5040, 1.0 / 5040};
  Eigen::MatrixXd fits = overlaps;
  for (int pass = 1; pass < passes; ++pass) {
    const Eigen::MatrixXd before = fits;
    fits += overlaps - gram[0] * before;
    for (int distance = 1; distance < 4; ++distance) {
      const Eigen::Index rows = fits.rows() - distance;
      fits.topRows(rows) -= gram.at(distance) * before.bottomRows(rows);
      fits.bottomRows(rows) -= gram.at(distance) * before.topRows(rows);
    }
  }
  return fits;
}

}  // namespace

double Splines::value(int index, double depth) const {
  const double t = std::abs((depth - origin) / spacing - index);
  const auto cube = [](double x) { return x > 0 ? x * x * x : 0; };
  return (cube(2 - t) - 4 * cube(1 - t)) / (6 * spacing);
}

BandBasis::BandBasis(const Tool& tool, int order)
    : passes_(std::clamp(2 * order - 5, 5, 11)), span_(electrode_span(tool)), finest_(span_.length()) {
  std::vector<double> edges;
  for (const MetalElectrode& electrode : tool.electrodes) {
    for (const auto& [from, to] : electrode.bands) {
      edges.insert(edges.end(), {from, to});
    }
  }
  std::sort(edges.begin(), edges.end());
  for (std::size_t k = 1; k < edges.size(); ++k) {
    finest_ = std::min(finest_, edges[k] - edges[k - 1]);
  }
  std::vector<int> owners;
  for (std::size_t electrode = 0; electrode < tool.electrodes.size(); ++electrode) {
    for (const auto& [from, to] : tool.electrodes[electrode].bands) {
      // Near an edge the current varies over the mandrel's radius, or over the gap to the next band.
      // Chebyshev polynomials resolve their ends as the square of their number.
      const auto edge = std::lower_bound(edges.begin(), edges.end(), from);
      const double scale = std::min({tool.radius, edge == edges.begin() ? HUGE_VAL : from - edge[-1],
                                     edge + 2 == edges.end() ? HUGE_VAL : edge[2] - to});
      // Chebyshev functions resolve a length s at the edge of a band L with about sqrt(L / s) terms.
      constexpr double functions_per_order = 0.25;
      const int count = static_cast<int>(
          std::ceil(1 + functions_per_order * (order + 3) * (1 + std::sqrt((to - from) / scale))));
      bands_.push_back({(from + to) / 2, (to - from) / 2, size_, count});
      owners.push_back(static_cast<int>(electrode));
      size_ += count;
    }
  }
  totals_.setZero(size_, static_cast<Eigen::Index>(tool.electrodes.size()));
  for (std::size_t band = 0; band < bands_.size(); ++band) {
    totals_(bands_[band].first, owners[band]) = 1;
  }
}

// Function n of a band becomes (-j)^n J_n(k half_length) exp(-j k center).
Eigen::MatrixX2d BandBasis::transform(double k) const {
  Eigen::MatrixX2d result(size_, 2);
  for (const Band& band : bands_) {
    const Eigen::VectorXd bessel = bessel_sequence(band.count, k * band.half_length);
    Complex phase = std::polar(1.0, -k * band.center);
    for (int n = 0; n < band.count; ++n, phase *= Complex(0, -1)) {
      result.row(band.first + n) << bessel[n] * phase.real(), bessel[n] * phase.imag();
    }
  }
  return result;
}

// Only functions of one band and one parity do not oscillate against each other. With x = k half_length,
// their mean product is cos((n^2 - m^2) / 2x) / (pi x).
Eigen::MatrixXd BandBasis::transform_tail(double k) const {
  Eigen::MatrixXd tail = Eigen::MatrixXd::Zero(size_, size_);
  for (const Band& band : bands_) {
    for (int n = 0; n < band.count; ++n) {
      for (int m = n % 2; m < band.count; m += 2) {
        const double x = k * band.half_length;
        const double phase = (n * n - m * m) / (2 * x);
        tail(band.first + n, band.first + m) = (n == m ? 1 : std::sin(phase) / phase) / (pi * x);
      }
    }
  }
  return tail;
}

Eigen::MatrixXd BandBasis::project(const Splines& splines, double depth) const {
  const int first = first_spline(splines, depth);
  const int count = spline_count(splines.spacing);
  Eigen::MatrixXd overlaps = Eigen::MatrixXd::Zero(count, size_);
  for (const Band& band : bands_) {
    // A Gauss-Chebyshev rule does not know the splines' knots, and so needs many points between them.
    constexpr int spare_points = 16;
    constexpr double points_per_spacing = 40;
    const int points =
        spare_points + band.count + static_cast<int>(points_per_spacing * band.half_length / splines.spacing);
    for (int point = 0; point < points; ++point) {
      const double t = std::cos(pi * (point + 0.5) / points);
      const double z = depth + band.center + band.half_length * t;
      const int start = splines.first_at(z);
      Eigen::Vector4d weights;
      for (int k = 0; k < 4; ++k) {
        weights[k] = splines.value(start + k, z) / points;
      }
      double chebyshev = 1;
      double before = t;
      for (int n = 0; n < band.count; ++n) {
        overlaps.block<4, 1>(start - first, band.first + n) += chebyshev * weights;
        before = std::exchange(chebyshev, 2 * t * chebyshev - before);
      }
    }
  }
  Eigen::MatrixXd fits = smooth_fits(overlaps * splines.spacing, passes_);
  // The little current that the margins cut off goes to their ends.
  Eigen::VectorXd ends = Eigen::VectorXd::Zero(count);
  ends[0] = ends[count - 1] = 0.5;
  fits += ends * (totals_.rowwise().sum().transpose() - fits.colwise().sum());
  return fits;
}

// Interpolation at the points cos(pi j / last) is a discrete cosine transform, whose end terms count half.
Eigen::MatrixXd BandBasis::multiplication(const std::function<double(double)>& factor) const {
  Eigen::MatrixXd product = Eigen::MatrixXd::Zero(size_, size_);
  for (const Band& band : bands_) {
    const int last = band.count - 1;
    const Eigen::VectorXd numbers = Eigen::VectorXd::LinSpaced(band.count, 0, last);
    const Eigen::MatrixXd values = (numbers * numbers.transpose() * (pi / last)).array().cos();
    Eigen::VectorXd weights = Eigen::VectorXd::Ones(band.count);
    weights[0] = weights[last] = 0.5;
    Eigen::VectorXd weighted = weights * (2.0 / last);
    for (int point = 0; point <= last; ++point) {
      weighted[point] *= factor(band.center + band.half_length * values(point, 1));
    }
    product.block(band.first, band.first, band.count, band.count) =
        weights.asDiagonal() * values * weighted.asDiagonal() * values;
  }
  return product;
}

double AngularModes::value(int mode, double angle) const {
  const int order = with_sines ? (mode + 1) / 2 : mode;
  return mode == 0 ? 1
                   : std::sqrt(2.0) *
                         (with_sines && mode % 2 == 0 ? std::sin(order * angle) : std::cos(order * angle));
}

}  // namespace equipot
