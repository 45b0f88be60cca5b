#include "equipot/solver/multigrid/multigrid.h"

#include <algorithm>

#include "equipot/fem/assembly.h"
#include "equipot/fem/simplex_assembly.h"
#include "equipot/solver/multigrid/gauss_seidel.h"

namespace equipot {
namespace {

/// The coarsest level is factorised on every rank, which is cheap up to this many unknowns.
constexpr int largest_direct_size = 500;

/// The degree of a Chebyshev smoother, and the ratio of the ends of the spectrum that it damps. The range is
/// wider where the next level is much coarser, or where the relaxation is only the diagonal.
struct Smoothing {
  int degree;
  double range;
};
constexpr Smoothing matrix_free_smoothing{3, 15};
constexpr Smoothing assembled_smoothing{4, 25};
constexpr Smoothing algebraic_smoothing{2, 5};
/// The solves of electrodes end after about three iterations, in which a narrower range gains more.
constexpr Smoothing smoothing_for_afar{3, 10};

/// A PETSc option, for experiments with the smoothers.
double tuning(const char* name, double value) {
  check(PetscOptionsGetReal(nullptr, nullptr, name, &value, nullptr));
  return value;
}

/// Takes over an array of matrices that PETSc hands out coarsest first, and returns them finest first.
std::vector<PetscMatrix> take_matrices(PC hierarchy, PetscErrorCode (*get)(PC, PetscInt*, Mat**)) {
  PetscInt levels = 0;
  Mat* matrices = nullptr;
  check(get(hierarchy, &levels, &matrices));
  std::vector<PetscMatrix> result;
  for (PetscInt level = levels - 2; level >= 0; --level) {
    result.emplace_back(matrices[level]);
  }
  check(PetscFree(matrices));
  return result;
}

}  // namespace

template <typename Number>
Multigrid<Number>::Multigrid(Spaces& spaces, int degree, const Coefficient& sigma,
                             const Operator<double>& finest, Mat assembled, bool is_read_afar)
    : comm_(spaces.mesh().comm()) {
  for (int level_degree = degree;; level_degree = (level_degree + 1) / 2) {
    const Space& space = spaces.of_degree(level_degree);
    const bool is_top = level_degree == degree;
    if (level_degree == 1) {
      const PetscMatrix own = is_top ? PetscMatrix() : assemble_stiffness(space, sigma);
      add_algebraic_levels(is_top ? assembled : static_cast<Mat>(own), space.is_pure_neumann(), degree);
      return;
    }
    if (is_matrix_free(space)) {
      add_cell_level(is_top ? CellOperator<Number>::copy_of(dynamic_cast<const CellOperator<double>&>(finest))
                            : std::make_unique<CellOperator<Number>>(space, sigma),
                     is_read_afar);
    } else {
      add_sparse_level(
          is_top ? SparseOperator<Number>::copy_of(dynamic_cast<const SparseOperator<double>&>(finest))
                 : SparseOperator<Number>::copy_of(*assemble_simplices(space, sigma)),
          false);
    }
    const int coarse_degree = (level_degree + 1) / 2;
    levels_.back().transfer = degree_transfer<Number>(spaces.of_degree(coarse_degree), space);
    // One visit to the lowest degrees leaves smooth errors of several times the residual. A W-cycle there is
    // cheap.
    levels_.back().visits = is_read_afar && coarse_degree == 2 ? 2 : 1;
  }
}

template <typename Number>
void Multigrid<Number>::add_cell_level(std::unique_ptr<CellOperator<Number>> stiffness, bool is_read_afar) {
  const Smoothing usual = is_read_afar ? smoothing_for_afar : matrix_free_smoothing;
  Level& level = levels_.emplace_back();
  level.smoother = std::make_unique<Chebyshev<Number>>(
      comm_, *stiffness, line_relaxation(*stiffness),
      static_cast<int>(tuning("-smoother_degree", usual.degree)), tuning("-smoother_range", usual.range));
  level.matrix = std::move(stiffness);
}

template <typename Number>
void Multigrid<Number>::add_sparse_level(std::unique_ptr<SparseOperator<Number>> rows, bool is_algebraic) {
  Level& level = levels_.emplace_back();
  const auto steps = static_cast<int>(tuning("-sparse_smoother_degree", 0));
  const double range = tuning("-sparse_smoother_range", 0);
  if (steps == 0 && range == 0) {
    level.smoother = std::make_unique<GaussSeidel<Number>>(*rows);
  } else {
    const Smoothing usual = is_algebraic ? algebraic_smoothing : assembled_smoothing;
    level.smoother = std::make_unique<Chebyshev<Number>>(
        comm_, *rows, point_relaxation<Number>(rows->diagonal()), steps > 0 ? steps : usual.degree,
        range > 0 ? range : usual.range);
  }
  level.matrix = std::move(rows);
}

template <typename Number>
void Multigrid<Number>::add_algebraic_levels(Mat matrix, bool pure_neumann, int finest_degree) {
  PetscInt size = 0;
  check(MatGetSize(matrix, &size, nullptr));
  // The algebraic cycle loses a little with each of its levels, and costs little beside the degrees above it.
  if (finest_degree > 1 && size > largest_direct_size) {
    levels_.back().visits = static_cast<int>(
        tuning("-algebraic_cycles", std::clamp(std::log10(size) - 2, 1.0, levels_.size() > 1 ? 3.0 : 2.0)));
  }
  PetscPreconditioner hierarchy;
  std::vector<PetscMatrix> prolongations;
  std::vector<PetscMatrix> operators;
  if (size > largest_direct_size) {
    const ScopedDefault settings = set_boomeramg_defaults("coarsening_", finest_degree);
    set_default_option("-coarsening_pc_hypre_boomeramg_max_coarse_size", std::to_string(largest_direct_size));
    check(PCCreate(comm_, hierarchy.out()));
    check(PCSetOptionsPrefix(hierarchy, "coarsening_"));
    check(PCSetOperators(hierarchy, matrix, matrix));
    check(PCSetType(hierarchy, PCHYPRE));
    check(PCSetFromOptions(hierarchy));
    check(PCSetUp(hierarchy));
    prolongations = take_matrices(hierarchy, PCGetInterpolations);
    operators = take_matrices(hierarchy, PCGetCoarseOperators);
  }
  for (std::size_t k = 0; k < operators.size(); ++k) {
    add_sparse_level(std::make_unique<SparseOperator<Number>>(comm_, matrix), true);
    levels_.back().transfer = matrix_transfer<Number>(comm_, prolongations[k]);
    matrix = operators[k];
  }
  coarsest_ = std::make_unique<CoarseSolver>(comm_, matrix, pure_neumann);
}

template <typename Number>
void Multigrid<Number>::cycle(std::size_t index, const Number* b, Number* x, int lanes, bool from_zero) {
  if (index == levels_.size()) {
    coarsest_->solve(b, x, lanes);
    return;
  }
  Level& level = levels_[index];
  level.work.reshape(level.matrix->rows(), lanes);
  level.coarse_b.reshape(level.transfer->coarse_rows(), lanes);
  level.coarse_x.reshape(level.transfer->coarse_rows(), lanes);
  level.smoother->before(b, x, level.work.data(), lanes, from_zero);
  level.transfer->restrict(level.work.data(), level.coarse_b.data(), lanes);
  for (int visit = 0; visit < level.visits; ++visit) {
    cycle(index + 1, level.coarse_b.data(), level.coarse_x.data(), lanes, visit == 0);
  }
  level.transfer->prolong(level.coarse_x.data(), x, lanes);
  level.smoother->after(b, x, level.work.data(), lanes);
}

template class Multigrid<float>;
template class Multigrid<double>;

}  // namespace equipot
