// One discretisation of -div(sigma grad u) = f, ready to be solved for any loads.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "equipot/solver/solver.h"

namespace equipot {

/// If nothing is fixed, a load's net current leaves evenly through the boundary, and every solution has zero
/// mean there. The two go together: they keep the solution operator symmetric, so that reciprocity holds.
class Problem {
 public:
  /// Collective. The spaces and the medium must outlive it.
  Problem(Spaces& spaces, int degree, const Medium& medium, const SolverRequest& request);

  const Space& space() const { return space_; }
  const Medium& medium() const { return medium_; }
  /// The area of the boundary if nothing is fixed.
  double floating_area() const { return area_; }
  /// The most that any solve has taken.
  int iterations() const { return iterations_; }

  /// Collective. `load` holds what this rank's cells give to each local node, and is used up. `solution` gets
  /// the values of all local nodes, with zero at the fixed ones.
  void solve(Block<double>& load, Block<double>& solution);

  /// Collective: [i * count + j] is load j's reading of load i's potential. Each row of `loads` holds what
  /// this rank's cells give to the local nodes. The medium must be real.
  std::vector<double> response(const SparseRows<double>& loads);

 private:
  void weigh_boundary();

  const Space& space_;
  const Medium& medium_;
  std::unique_ptr<Solver> solver_;
  std::vector<std::pair<int, double>> boundary_weights_;  // Of owned nodes; they sum to 1 over all ranks.
  double area_ = 0;
  int iterations_ = 0;
};

}  // namespace equipot
