#include "equipot/borehole/galvanic/short_waves.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <boost/math/special_functions/cardinal_b_spline.hpp>

#include "equipot/base/timer.h"
#include "equipot/base/vector.h"
#include "equipot/exact/quadrature.h"

namespace equipot {
namespace {

/// The wavenumbers are even in their logarithm, in which k times the response is interpolated by B-splines.
/// It must be smooth above all: a kink would couple distant bands, which a guard's current magnifies.
constexpr double log_spacing = 0.4;
constexpr int stencil = 6;
/// Longer waves pass through the splines unchanged and cancel from S - P^T S P, whatever response they are
/// given.
constexpr double lowest_wavenumber = 0.5;
/// The integral goes to this over the shortest band or gap, within two bounds in 1/m.
/// BandBasis::transform_tail() gives the rest.
constexpr double wavenumber_reach = 40;
constexpr double least_top_wavenumber = 1000;
constexpr double most_top_wavenumber = 2e4;
/// The period of the midpoint rule: this many times the splines' extent, plus so many metres.
constexpr double period_in_extents = 1.2;
constexpr double period_margin = 2;

/// Number 0 is the first that is not zero at position 0.
double b_spline(int index, double position) {
  return boost::math::cardinal_b_spline<stencil - 1>(position - index + (stencil - 2) / 2.0);
}

/// B-splines x nodes: the coefficients that interpolate. Beyond the ends they go on as a parabola.
Eigen::MatrixXd interpolation_matrix(int nodes) {
  const int count = nodes + stencil - 2;
  Eigen::MatrixXd conditions = Eigen::MatrixXd::Zero(count, count);
  for (int node = 0; node < nodes; ++node) {
    for (int index = node; index < node + stencil - 1; ++index) {
      conditions(node, index) = b_spline(index, node);
    }
  }
  for (int k = 0; 2 * k < stencil - 2; ++k) {
    conditions.block<1, 4>(nodes + 2 * k, k) << 1, -3, 3, -1;
    conditions.block<1, 4>(nodes + 2 * k + 1, count - 4 - k) << 1, -3, 3, -1;
  }
  return conditions.inverse().leftCols(nodes);
}

}  // namespace

// The midpoint rule in k makes the mandrel periodic, so the period must be well beyond the tool's length.
ShortWaves::ShortWaves(const BandBasis& basis, double spline_spacing) {
  const StageTimer timer("electrodes");
  const double highest =
      std::clamp(wavenumber_reach / basis.finest_length(), least_top_wavenumber, most_top_wavenumber);
  while (wavenumbers_.empty() || wavenumbers_.back() < highest) {
    wavenumbers_.push_back(lowest_wavenumber *
                           std::exp(log_spacing * static_cast<double>(wavenumbers_.size())));
  }
  const int nodes = static_cast<int>(wavenumbers_.size());
  const int splines = basis.spline_count(spline_spacing);
  coefficients_ = interpolation_matrix(nodes) * Eigen::VectorXd::Map(wavenumbers_.data(), nodes).asDiagonal();
  band_weights_.assign(coefficients_.rows(), Eigen::MatrixXd::Zero(basis.size(), basis.size()));
  spline_weights_.assign(coefficients_.rows(), Eigen::VectorXd::Zero(splines));

  const double step = 2 * pi / (period_in_extents * splines * spline_spacing + period_margin);
  const int count = static_cast<int>(highest / step);
  const auto position_of = [&](int sample) {
    return std::log(std::max((sample + 0.5) * step / lowest_wavenumber, 1.0)) / log_spacing;
  };
  const auto first_node = [&](int sample) { return static_cast<int>(position_of(sample)); };
  double tail_length = 1 / (count * step);  // The integral of what is faded out, over k^2.
  for (int first = 0, end = 0; first < count; first = end) {
    const int node = first_node(first);
    while (end < count && end < first + 256 && first_node(end) == node) {
      ++end;
    }
    Eigen::MatrixXd transforms(basis.size(), 2 * (end - first));
    Eigen::MatrixXd weights(2 * (end - first), stencil);
    for (int sample = first; sample < end; ++sample) {
      const double k = (sample + 0.5) * step;
      transforms.middleCols<2>(2 * (sample - first)) = basis.transform(k);
      const double half_phase = k * spline_spacing / 2;
      const double spline_power = std::pow(std::sin(half_phase) / half_phase, 8);
      Eigen::VectorXd waves;
      if (half_phase < 6 * pi) {
        waves = (Eigen::ArrayXd::LinSpaced(splines, 0, splines - 1) * (2 * half_phase)).cos() * spline_power;
      }
      // A sharp end of the sum would ring between distant bands, which a guard's current magnifies.
      const double kept = fade(2 * k / highest - 1, 9);
      tail_length += (1 - kept) * step / (k * k);
      for (int i = 0; i < stencil; ++i) {
        const double weight =
            b_spline(node + i, position_of(sample)) / std::max(k, lowest_wavenumber) * kept * step / pi;
        weights.block<2, 1>(2 * (sample - first), i).setConstant(weight);
        spline_weights_[node + i].head(waves.size()) += weight * waves;
      }
    }
    for (int i = 0; i < stencil; ++i) {
      const Eigen::MatrixXd weighted = transforms * weights.col(i).asDiagonal();
      band_weights_[node + i].triangularView<Eigen::Lower>() += weighted * transforms.transpose();
    }
  }
  for (Eigen::MatrixXd& matrix : band_weights_) {
    matrix = matrix.selfadjointView<Eigen::Lower>();
  }
  band_weights_[nodes + stencil / 2 - 2] += basis.transform_tail(1 / tail_length) / pi;
}

SectionMatrices ShortWaves::matrices(const std::vector<Eigen::MatrixXd>& response, int low_modes) const {
  const StageTimer timer("electrodes");
  const Eigen::Index modes = response.front().rows();
  const Eigen::Index n = band_weights_.front().rows();
  const Eigen::Index splines = spline_weights_.front().size();
  Eigen::MatrixXd all = Eigen::MatrixXd::Zero(modes * n, modes * n);
  SectionMatrices result{{}, Eigen::MatrixXd(low_modes * splines, low_modes * splines)};
  for (Eigen::Index a = 0; a < modes; ++a) {
    for (Eigen::Index b = 0; b < modes; ++b) {
      Eigen::VectorXd by_distance = Eigen::VectorXd::Zero(splines);
      Eigen::VectorXd values(response.size());
      std::transform(response.begin(), response.end(), values.begin(),
                     [&](const Eigen::MatrixXd& matrix) { return matrix(a, b); });
      values = coefficients_ * values;
      for (Eigen::Index k = 0; k < values.size(); ++k) {
        all.block(a * n, b * n, n, n) += values[k] * band_weights_[k];
        by_distance += values[k] * spline_weights_[k];
      }
      for (Eigen::Index distance = 1 - splines; distance < splines && std::max(a, b) < low_modes;
           ++distance) {
        result.splines.block(a * splines, b * splines, splines, splines)
            .diagonal(distance)
            .setConstant(by_distance[std::abs(distance)]);
      }
    }
  }
  const Eigen::Index low = low_modes * n;
  const Eigen::Index high = all.rows() - low;
  result.bands = all.topLeftCorner(low, low);
  if (high > 0) {
    const Eigen::MatrixXd reduced =
        all.bottomRightCorner(high, high).llt().matrixL().solve(all.bottomLeftCorner(high, low));
    result.bands -= reduced.transpose() * reduced;
  }
  return result;
}

}  // namespace equipot
