// Electrodes of finite size on an insulating boundary: metal bands on a mandrel, or patches on a scalp.
//
// The current density on the electrodes is a sum of basis functions, each of which is one load of the problem
// with an insulating boundary. Asking, in Galerkin's sense, that each electrode be at one voltage leaves a
// small dense system. This is the complete electrode model (Somersalo, Cheney and Isaacson 1992) with the
// current density as its unknown. So the mesh need not follow the electrodes.
#pragma once

#include <Eigen/LU>

#include "equipot/base/assert.h"

namespace equipot {

template <typename Number>
struct ElectrodeSystem {
  using Matrix = Eigen::Matrix<Number, Eigen::Dynamic, Eigen::Dynamic>;

  /// The Galerkin matrix `galerkin`(i, j) is basis function i's reading of the potential of basis function j,
  /// plus the contact impedance times the integral of their product. `totals`(i, e) is the current that
  /// function i carries from electrode e. `galerkin` is not symmetrised: an iterative solver's error in a
  /// column is common to its rows, and so cancels from the small differences of voltage that focusing rests
  /// on.
  ElectrodeSystem(const Matrix& galerkin, const Matrix& totals) {
    EQUIPOT_ASSERT(galerkin.rows() == galerkin.cols() && totals.rows() == galerkin.rows());
    const Matrix per_volt = galerkin.partialPivLu().solve(totals);
    resistance = (totals.transpose() * per_volt).inverse();
    densities = per_volt * resistance;
  }

  Matrix resistance;  ///< Voltages are this times the currents.
  Matrix densities;   ///< The coefficients of the basis functions are this times the currents.
};

}  // namespace equipot
