// Solves the finite-element system for blocks of right-hand sides.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "equipot/fem/medium.h"
#include "equipot/fem/space.h"
#include "equipot/model/case.h"

namespace equipot {

/// Conjugate gradients in single precision reach this relative residual, and hardly less.
constexpr double single_precision_residual = 2e-5;

struct SolverRequest {
  SolverKind kind = SolverKind::multigrid;  ///< Not automatic.
  double tolerance = 1e-8;                  ///< Of each true residual, relative to its right-hand side.
  int max_iterations = 500;
  /// Of the multigrid; single precision fails on extreme cells and contrasts.
  bool double_precision = false;
  bool is_long = false;  ///< The mesh is much longer than wide, which the direct solver orders differently.
  /// The results are read far from the loads, where the error is smooth and hardly shows in the residual. The
  /// multigrid then spends more on its coarse levels.
  bool is_read_afar = false;
  /// The most entries that one of PETSc's vectors can have. Wider blocks are solved a few lanes at a time.
  std::int64_t most_entries = std::numeric_limits<std::int32_t>::max();
};

const char* solver_name(SolverKind kind);

class Solver {
 public:
  virtual ~Solver() = default;

  /// Collective. Both blocks have the owned rows, of lanes_for() lanes; in a complex medium each pair of
  /// lanes is one solution. Lanes of zeros are allowed. On a pure Neumann problem each lane of b must sum to
  /// zero, and x is any of the solutions. b is overwritten. Throws RunError if a true residual stays above
  /// the tolerance. Returns the number of iterations.
  virtual int solve(double* b, double* x, int lanes) = 0;

  /// Collective: Problem::response, if this solver has a faster way to it than solving for each load.
  virtual std::optional<std::vector<double>> response(const SparseRows<double>& /*loads*/) const {
    return {};
  }
};

/// Collective. The spaces must outlive the solver.
std::unique_ptr<Solver> make_solver(Spaces& spaces, int degree, const Medium& medium,
                                    const SolverRequest& request);

}  // namespace equipot
