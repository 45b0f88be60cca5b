// Splines times angular modes on a mandrel, as loads and as readings.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "equipot/borehole/borehole_mesh.h"
#include "equipot/borehole/galvanic/band_basis.h"
#include "equipot/solver/problem.h"

namespace equipot {

/// Function number mode * splines + spline. Past the end of a short mandrel they feed a sheet in the mud.
class MandrelLoads {
 public:
  /// Collective.
  MandrelLoads(const Space& space, const BoreholeGrid& grid, const Splines& splines, int spline_count,
               const AngularModes& modes, int mode_count);

  int size() const { return weights_.rows(); }
  /// Collective: each function's reading (rows) of each one's potential (columns).
  Eigen::MatrixXd response(Problem& problem) const;
  /// Collective: the potential of a combination.
  Block<double> solve(Problem& problem, const Eigen::VectorXd& coefficients) const;

 private:
  const Space& space_;
  double share_;
  SparseRows<double> weights_;  // Functions x local nodes.
};

}  // namespace equipot
