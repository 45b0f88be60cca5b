// The V-cycle: p-multigrid down the degrees to 1 (Rønquist and Patera 1987), then algebraic multigrid (Henson
// and Yang 2002) down to a direct solve.
#pragma once

#include <memory>
#include <vector>

#include "equipot/solver/multigrid/coarse_solver.h"
#include "equipot/solver/multigrid/relaxation.h"
#include "equipot/solver/multigrid/transfer.h"

namespace equipot {

template <typename Number>
class Multigrid {
 public:
  /// `finest` is the operator of the given degree. If that is 1, `assembled` is its matrix; else it is null.
  /// See SolverRequest for `is_read_afar`.
  Multigrid(Spaces& spaces, int degree, const Coefficient& sigma, const Operator<double>& finest,
            Mat assembled, bool is_read_afar = false);

  /// Collective: x approximates the solution for b.
  void cycle(const Number* b, Number* x, int lanes) { cycle(0, b, x, lanes, true); }

  /// Null if the problem is so small that it is solved directly.
  Operator<Number>* finest() { return levels_.empty() ? nullptr : levels_.front().matrix.get(); }

 private:
  struct Level {
    std::unique_ptr<Operator<Number>> matrix;
    std::unique_ptr<Smoother<Number>> smoother;
    std::unique_ptr<Transfer<Number>> transfer;  // From the next coarser level.
    int visits = 1;                              // To that level, in each cycle.
    Block<Number> work, coarse_b, coarse_x;
  };

  void add_cell_level(std::unique_ptr<CellOperator<Number>> stiffness, bool is_read_afar);
  void add_sparse_level(std::unique_ptr<SparseOperator<Number>> rows, bool is_algebraic);
  /// The levels from degree 1 down. BoomerAMG chooses their nodes and interpolation.
  void add_algebraic_levels(Mat matrix, bool pure_neumann, int finest_degree);
  void cycle(std::size_t index, const Number* b, Number* x, int lanes, bool from_zero);

  MPI_Comm comm_;
  std::vector<Level> levels_;
  std::unique_ptr<CoarseSolver> coarsest_;
};

}  // namespace equipot
