#include "equipot/fem/short_waves.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "equipot/base/timer.h"
#include "equipot/base/vector.h"
#include "equipot/exact/quadrature.h"

namespace equipot {
namespace {

/// The wavenumbers are even in their logarithm, and k times the response is interpolated through six of them.
constexpr double log_spacing = 0.4;
constexpr int stencil = 6;
/// Longer waves pass through the splines unchanged and cancel from S - P^T S P, whatever response they are
/// given.
constexpr double lowest_wavenumber = 0.5;

std::array<double, stencil> lagrange_weights(double position) {
  std::array<double, stencil> weights{};
  for (int i = 0; i < stencil; ++i) {
    weights.at(i) = 1;
    for (int j = 0; j < stencil; ++j) {
      weights.at(i) *= i == j ? 1 : (position - j) / (i - j);
    }
  }
  return weights;
}

}  // namespace

// The midpoint rule in k makes the mandrel periodic, so the period must be well beyond the tool's length.
ShortWaves::ShortWaves(const BandBasis& basis, double spline_spacing) {
  const StageTimer timer("electrodes");
  const double highest = std::clamp(40 / basis.finest_length(), 1000.0, 2e4);
  while (wavenumbers_.empty() || wavenumbers_.back() < highest) {
    wavenumbers_.push_back(lowest_wavenumber *
                           std::exp(log_spacing * static_cast<double>(wavenumbers_.size())));
  }
  const int nodes = static_cast<int>(wavenumbers_.size());
  const int splines = basis.spline_count(spline_spacing);
  band_weights_.assign(nodes, Eigen::MatrixXd::Zero(basis.size(), basis.size()));
  spline_weights_.assign(nodes, Eigen::VectorXd::Zero(splines));

  const double step = 2 * pi / (1.2 * splines * spline_spacing + 2);
  const int count = static_cast<int>(highest / step);
  const auto position_of = [&](int sample) {
    return std::log(std::max((sample + 0.5) * step / lowest_wavenumber, 1.0)) / log_spacing;
  };
  const auto first_node = [&](int sample) {
    return std::clamp(static_cast<int>(position_of(sample)) + 1 - stencil / 2, 0, nodes - stencil);
  };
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
      const std::array<double, stencil> lagrange = lagrange_weights(position_of(sample) - node);
      for (int i = 0; i < stencil; ++i) {
        const double weight =
            lagrange.at(i) * wavenumbers_[node + i] / std::max(k, lowest_wavenumber) * kept * step / pi;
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
  band_weights_.back() += wavenumbers_.back() / pi * basis.transform_tail(1 / tail_length);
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
      for (std::size_t node = 0; node < response.size(); ++node) {
        all.block(a * n, b * n, n, n) += response[node](a, b) * band_weights_[node];
        by_distance += response[node](a, b) * spline_weights_[node];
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
