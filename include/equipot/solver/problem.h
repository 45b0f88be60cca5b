// One discretisation of -div(sigma grad u) = f, ready to be solved for any number of right-hand sides.
#pragma once

#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "equipot/fem/batch.h"
#include "equipot/solver/solver.h"

namespace equipot {

struct RightHandSides {
  std::size_t count = 0;
  /// Adds this rank's part of load k; empty if there are no sources. All ranks call it for the same k in
  /// rising order, so it may be collective.
  std::function<void(std::size_t k, const Load& load)> add_load{};
  /// The value of solution k at a Dirichlet node; empty if all are zero.
  std::function<Complex(std::size_t k, const DirichletNode& node)> dirichlet{};
  /// Adds this rank's part of all loads of a batch, for sources that fill the mesh and so share one pass over
  /// it.
  std::function<void(NodalBatch& loads)> add_loads{};
};

/// In a pure Neumann problem, a load's net current leaves evenly through the boundary, and every solution has
/// zero mean there. The two go together: they keep the solution operator symmetric, so that reciprocity
/// holds.
class Problem {
 public:
  /// Gets the solutions of one batch at all local nodes. It may change them, or move them away.
  using Reader = std::function<void(NodalBatch& solutions)>;

  /// Collective. The spaces and the medium must outlive it.
  Problem(Spaces& spaces, int degree, const Medium& medium, const SolverRequest& request);

  const Space& space() const { return space_; }
  const Medium& medium() const { return medium_; }
  /// Of a pure Neumann problem; else 0.
  double boundary_area() const { return area_; }
  /// The most that any solve has taken.
  int iterations() const { return iterations_; }

  /// Collective. Solves for all right-hand sides, a batch at a time: it asks for the batch's loads, solves,
  /// and calls `read` before it asks for the next. So the memory does not grow with their number.
  void solve(const RightHandSides& sides, const Reader& read);
  /// Collective. One of the Batch::count() steps of solve(), for studies whose tasks are batches.
  void solve_batch(const RightHandSides& sides, std::size_t index, const Reader& read);
  /// Collective: the solution for one load, as a single finite-element function.
  Block<double> solve_one(const std::function<void(const Load& load)>& add_load);

  /// Collective. At each Dirichlet node, this rank's share of the current that leaves the domain through it.
  /// The values at other nodes mean nothing. It asks for the batch's loads again.
  NodalBatch reactions(const RightHandSides& sides, const NodalBatch& solutions) const;

  /// Collective: the Galerkin matrix B A^-1 B^T, whose entry [i * count + j] is load j's reading of load i's
  /// potential. Each row of `loads`, which is B, holds what this rank's cells give to the local nodes. The
  /// medium must be real.
  std::vector<double> response(const SparseRows<double>& loads);

 private:
  void weigh_boundary();
  void assemble(const RightHandSides& sides, const Batch& batch, NodalBatch& loads) const;
  NodalBatch lift_dirichlet_data(const RightHandSides& sides, const Batch& batch) const;
  /// With zeros at the Dirichlet nodes. It overwrites the load.
  void solve_homogeneous(Block<double>& load, Block<double>& solution);

  const Space& space_;
  const Medium& medium_;
  std::unique_ptr<Solver> solver_;                        // Null if there are no unknowns.
  std::vector<std::pair<int, double>> boundary_weights_;  // Of owned nodes; they sum to 1 over all ranks.
  double area_ = 0;
  int iterations_ = 0;
  NodalBatch loads_,
      solutions_;  // Their memory is kept from one batch to the next, and freed after the last.
};

}  // namespace equipot
