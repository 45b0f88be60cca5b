// Functions of depth in which the current from a mandrel's metal bands is expanded.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <vector>

#include "equipot/model/hole.h"

namespace equipot {

/// Cubic B-splines that each carry unit current; number i is centred on origin + i * spacing.
struct Splines {
  double origin = 0;
  double spacing = 0;

  /// Splines on either side of the bands. The fit of an edge has died out by then.
  static constexpr int margin = 10;

  double value(int index, double depth) const;
  /// The first of the four that are not zero at a depth.
  int first_at(double depth) const { return static_cast<int>(std::floor((depth - origin) / spacing)) - 1; }
};

/// On each band, Chebyshev polynomials over sqrt(1 - t^2): they have the singularity of a metal edge (Meixner
/// 1972) built in. The first of a band carries unit current, and the others none.
class BandBasis {
 public:
  /// `order` scales the number of functions on every band, and sharpens their fits.
  BandBasis(const Tool& tool, int order);

  int size() const { return size_; }
  const Interval& span() const { return span_; }
  /// The shortest band or gap.
  double finest_length() const { return finest_; }
  /// Functions x electrodes: the currents that they carry.
  const Eigen::MatrixXd& totals() const { return totals_; }

  /// The functions' Fourier transforms at k: real parts in the first column, imaginary ones in the second.
  Eigen::MatrixX2d transform(double k) const;
  /// The integral from k to infinity of Re(transform_i conj(transform_j)) / k, for large k.
  Eigen::MatrixXd transform_tail(double k) const;

  /// How many splines a projection has, and the first of them for the tool at a depth.
  int spline_count(double spacing) const {
    return static_cast<int>(std::ceil(span_.length() / spacing)) + 2 * Splines::margin + 2;
  }
  int first_spline(const Splines& splines, double depth) const {
    return splines.first_at(depth + span_.from) + 1 - Splines::margin;
  }
  /// Splines x functions: fits of their long waves, with the currents kept exactly.
  Eigen::MatrixXd project(const Splines& splines, double depth) const;
  /// Column n expands function n times a factor, which depends on the position below the measuring depth. The
  /// product is interpolated at each band's Chebyshev-Lobatto points, so the strength of the edges is exact.
  Eigen::MatrixXd multiplication(const std::function<double(double position)>& factor) const;

 private:
  struct Band {
    double center, half_length;
    int first, count;
  };

  std::vector<Band> bands_;
  int size_ = 0;
  int passes_;  // Of a fit.
  Interval span_;
  double finest_;
  Eigen::MatrixXd totals_;
};

/// The functions of the angle about the mandrel: 1, then sqrt(2) cos m phi and, without symmetry, sqrt(2) sin
/// m phi.
struct AngularModes {
  bool with_sines = false;

  int count(int highest) const { return with_sines ? 2 * highest + 1 : highest + 1; }
  double value(int mode, double angle) const;
};

}  // namespace equipot
