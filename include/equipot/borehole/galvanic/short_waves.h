// The part of the electrodes' current that is too fine for the splines, and so for the borehole's mesh.
//
// Short waves along the mandrel die out within the hole, and see no more than its cross-section. So with P
// the projection on splines, G the borehole's response and S that of its cross-section alone,
//
//     G  =  S + P^T (G - S) P
//
// up to terms that vanish as the splines get finer. S resolves the bands' edges at no cost to the mesh, and
// only P changes as the tool moves.
//
// The short waves' voltage is in proportion to the resistivity of the mud beside their band. So where the mud
// varies with depth, with D the multiplication by the square root of its resistivity and S for unit mud,
//
//     G  =  D^T (S - P^T S P) D + P^T G P.
//
// One resistivity for the whole tool would leave an error that falls only as the splines' spacing.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "equipot/borehole/galvanic/band_basis.h"

namespace equipot {

/// S, with the angular mode as the slow index.
struct SectionMatrices {
  /// On the band functions of the low modes. The higher ones, which the splines do not have, are eliminated.
  Eigen::MatrixXd bands;
  /// On the splines of one projection.
  Eigen::MatrixXd splines;
};

/// Integrals over wavenumber, with the cross-section's response interpolated between a few of them.
class ShortWaves {
 public:
  ShortWaves(const BandBasis& basis, double spline_spacing);

  /// Where the response is needed. It depends on the bands' lengths alone.
  const std::vector<double>& wavenumbers() const { return wavenumbers_; }
  SectionMatrices matrices(const std::vector<Eigen::MatrixXd>& response, int low_modes) const;

 private:
  std::vector<double> wavenumbers_;
  Eigen::MatrixXd coefficients_;  // Of its interpolant, from the response at those.
  // What each coefficient is multiplied by.
  std::vector<Eigen::MatrixXd> band_weights_;
  std::vector<Eigen::VectorXd> spline_weights_;  // By the distance between two splines.
};

}  // namespace equipot
