// Conjugate gradients (Hestenes and Stiefel 1952) or, for complex systems, GMRES (Saad and Schultz 1986),
// preconditioned by the multigrid or by nested dissection. A block of right-hand sides is one long PETSc
// vector, and operator and preconditioner act on all its lanes at once. The lanes share the Krylov
// coefficients, which costs little under so good a preconditioner, and saves all but one reduction.
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include <algorithm>
#include <optional>
#include <utility>

#include "equipot/fem/assembly.h"
#include "equipot/fem/simplex_assembly.h"
#include "equipot/solver/direct/frontal_factors.h"
#include "equipot/solver/krylov.h"
#include "equipot/solver/multigrid/cycle.h"

namespace equipot {
namespace {

/// The field of a point load decays through the subnormal numbers, on which processors are very slow.
class FlushToZero {
#ifdef __x86_64__
 public:
  FlushToZero() {
    _mm_setcsr(before_ | _MM_FLUSH_ZERO_ON);
  }
  ~FlushToZero() {
    _mm_setcsr(before_);
  }
  FlushToZero(const FlushToZero&) = delete;
  FlushToZero& operator=(const FlushToZero&) = delete;

 private:
  unsigned before_ = _mm_getcsr();
#endif
};

class BlockSolver final : public Solver {
 public:
  BlockSolver(Spaces& spaces, int degree, const Medium& medium, const SolverRequest& request)
      : space_(spaces.of_degree(degree)), request_(request), parts_(medium.parts()) {
    if (medium.is_complex()) {
      // The rotated system has the parts R cos + I sin, which is positive and preconditions it, and I cos - R
      // sin.
      rotation_ = std::polar(1.0, -middle_phase(space_.mesh(), medium));
      imaginary_ = stiffness(medium.combination(rotation_.imag(), rotation_.real()));
    }
    const Coefficient sigma = medium.combination(rotation_.real(), -rotation_.imag());
    PetscMatrix assembled;
    real_ = stiffness(sigma, &assembled);
    if (request.kind == SolverKind::dissection) {
      preconditioner_ = std::make_unique<FrontalFactors>(space_, sigma);
    } else if (request.double_precision) {
      preconditioner_ =
          std::make_unique<Cycle<double>>(spaces, degree, sigma, *real_, assembled, request.is_read_afar);
    } else {
      preconditioner_ =
          std::make_unique<Cycle<float>>(spaces, degree, sigma, *real_, assembled, request.is_read_afar);
    }
  }

  std::optional<std::vector<double>> response(const SparseRows<double>& loads) const override {
    const auto* factors = dynamic_cast<const FrontalFactors*>(preconditioner_.get());
    return factors == nullptr || imaginary_ ? std::nullopt : std::optional(factors->response(loads));
  }

  int solve(double* b, double* x, int lanes) override {
    EQUIPOT_ASSERT(lanes == lanes_for(lanes) && lanes % parts_ == 0);
    const int width = lanes_within(request_.most_entries, space_.unknowns(), parts_);
    if (lanes <= width) {
      return solve_together(b, x, lanes);
    }
    Block<double> loads(space_.owned(), width);
    Block<double> solutions(space_.owned(), width);
    int iterations = 0;
    for (int first = 0; first < lanes; first += width) {
      for (std::size_t row = 0; row < loads.rows(); ++row) {
        std::copy_n(b + row * lanes + first, width, loads.row(row));
      }
      iterations = std::max(iterations, solve_together(loads.data(), solutions.data(), width));
      for (std::size_t row = 0; row < loads.rows(); ++row) {
        std::copy_n(solutions.row(row), width, x + row * lanes + first);
      }
    }
    return iterations;
  }

 private:
  int solve_together(double* b, double* x, int lanes) {
    [[maybe_unused]] const FlushToZero flush;
    lanes_ = lanes;
    MPI_Comm comm = space_.mesh().comm();
    const std::vector<double> norms = solution_norms(comm, b, space_.owned(), lanes, parts_);
    PerLane<double> scales{};
    PerLane<double> inverse_scales{};
    for (int k = 0; k < most_lanes; ++k) {
      scales[k] = norms[k % lanes / parts_];
      inverse_scales[k] = scales[k] > 0 ? 1 / scales[k] : 0;
    }
    const auto [first_iterations, is_solved] = iterate_in_single(b, scales, x);
    if (is_solved) {
      return first_iterations;
    }
    const bool has_guess = first_iterations > 0;
    if (has_guess) {
      scale_lanes(size(), x, inverse_scales, x);
    }
    prepare();
    scale_lanes(size(), b, inverse_scales, b);
    for (std::size_t k = 0; k < size() && parts_ == 2; k += 2) {
      const Complex rotated = rotation_ * Complex(b[k], b[k + 1]);
      b[k] = rotated.real();
      b[k + 1] = rotated.imag();
    }
    const PetscVector b_vector = wrap_vector(comm, size(), b);
    const PetscVector x_vector = wrap_vector(comm, size(), x);
    const auto iterate = [&](bool resume) {
      check(KSPSetInitialGuessNonzero(krylov_, resume || has_guess ? PETSC_TRUE : PETSC_FALSE));
      check(KSPSolve(krylov_, b_vector, x_vector));
    };
    const auto worst_residual = [&] {
      residual_.reshape(space_.owned(), lanes);
      multiply_add(-1, x, 1, b, residual_.data());
      if (const double plain = worst_norm(comm, residual_.data(), space_.owned(), lanes, parts_);
          plain <= request_.tolerance) {
        return plain;
      }
      if (!diagonal_) {
        diagonal_ = real_->diagonal();
      }
      discount_rounding(*diagonal_, x, residual_.data(), lanes);
      return worst_norm(comm, residual_.data(), space_.owned(), lanes, parts_);
    };
    const int iterations =
        iterate_to_true_residual(krylov_, request_, iterate, worst_residual, first_iterations);
    scale_lanes(size(), x, scales, x);
    return iterations;
  }

  std::size_t size() const { return static_cast<std::size_t>(space_.owned()) * lanes_; }

  /// A loose tolerance is within reach of single precision, which halves what the iteration reads from
  /// memory, and needs no blocks for PETSc. Where it stalls, it starts again from the true residual
  /// (iterative refinement). That takes the place of b, which is formed again if the iteration must go on.
  /// Returns the iterations, 0 where this is not tried, and whether they sufficed.
  std::pair<int, bool> iterate_in_single(double* b, const PerLane<double>& norms, double* x) {
    constexpr int most_starts = 4;
    constexpr int most_in_one_start = 50;
    constexpr double residual_margin = 0.8;  // The iteration's own residual is a little below the true one.
    auto* cycle = dynamic_cast<Cycle<float>*>(preconditioner_.get());
    if (cycle == nullptr || parts_ == 2 || request_.tolerance < single_precision_residual ||
        has_krylov_options()) {
      return {0, false};
    }
    int iterations = 0;
    for (int start = 0; start < most_starts; ++start) {
      const int count =
          cycle->iterate(b, norms, residual_margin * request_.tolerance,
                         std::min(request_.max_iterations - iterations, most_in_one_start), lanes_);
      if (count == 0) {
        break;
      }
      if (iterations > 0) {
        multiply_add(1, x, 1, b, b);
      }
      cycle->add_solution(norms, iterations > 0, x);
      iterations += count;
      multiply_add(-1, x, 1, b, b);
      const std::vector<double> left = solution_norms(space_.mesh().comm(), b, space_.owned(), lanes_, 1);
      if (std::equal(left.begin(), left.end(), norms.begin(),
                     [&](double residual, double norm) { return residual <= request_.tolerance * norm; })) {
        return {iterations, true};
      }
    }
    if (iterations > 0) {
      multiply_add(1, x, 1, b, b);
    }
    return {iterations, false};
  }

  std::unique_ptr<Operator<double>> stiffness(const Coefficient& sigma,
                                              PetscMatrix* assembled = nullptr) const {
    if (is_matrix_free(space_)) {
      return std::make_unique<CellOperator<double>>(space_, sigma);
    }
    if (space_.element().degree() > 1) {
      return assemble_simplices(space_, sigma);
    }
    PetscMatrix matrix = assemble_stiffness(space_, sigma);
    auto rows = std::make_unique<SparseOperator<double>>(space_.mesh().comm(), matrix);
    if (assembled != nullptr) {
      *assembled = std::move(matrix);
    }
    return rows;
  }

  void multiply_add(double scale, const double* x, double keep, const double* b, double* y) {
    real_->multiply_add(scale, x, keep, b, y, lanes_);
    if (imaginary_) {
      turned_.reshape(space_.owned(), lanes_);
      for (std::size_t k = 0; k < size(); k += 2) {
        turned_.data()[k] = -x[k + 1];
        turned_.data()[k + 1] = x[k];
      }
      imaginary_->multiply_add(scale, turned_.data(), 1, y, y, lanes_);
    }
  }

  template <typename Action>
  static PetscErrorCode on_arrays(Vec input, Vec output, const Action& action) {
    const double* from = nullptr;
    double* to = nullptr;
    PetscCall(VecGetArrayRead(input, &from));
    PetscCall(VecGetArrayWrite(output, &to));
    action(from, to);
    PetscCall(VecRestoreArrayRead(input, &from));
    return VecRestoreArrayWrite(output, &to);
  }

  static PetscErrorCode shell_multiply(Mat shell, Vec x, Vec y) {
    BlockSolver* self = nullptr;
    PetscCall(MatShellGetContext(shell, &self));
    return on_arrays(x, y, [&](const double* from, double* to) { self->multiply_add(1, from, 0, from, to); });
  }

  static PetscErrorCode shell_precondition(PC shell, Vec b, Vec x) {
    BlockSolver* self = nullptr;
    PetscCall(PCShellGetContext(shell, &self));
    return on_arrays(
        b, x, [&](const double* from, double* to) { self->preconditioner_->apply(from, to, self->lanes_); });
  }

  void prepare() {
    if (std::exchange(prepared_lanes_, lanes_) == lanes_) {
      return;
    }
    MPI_Comm comm = space_.mesh().comm();
    const auto local = static_cast<PetscInt>(size());
    check(KSPCreate(comm, krylov_.out()));
    check(MatCreateShell(comm, local, local, PETSC_DETERMINE, PETSC_DETERMINE, this, shell_.out()));
    check(MatShellSetManageScalingShifts(shell_));
    check(MatShellSetOperation(shell_, MATOP_MULT, reinterpret_cast<void (*)()>(shell_multiply)));
    check(KSPSetOperators(krylov_, shell_, shell_));
    PC cycle = nullptr;
    check(KSPGetPC(krylov_, &cycle));
    check(PCSetType(cycle, PCSHELL));
    check(PCShellSetName(cycle, solver_name(request_.kind)));
    check(PCShellSetContext(cycle, this));
    check(PCShellSetApply(cycle, shell_precondition));
    configure_krylov(krylov_, parts_ == 1 ? KSPCG : KSPGMRES, request_);
  }

  const Space& space_;
  SolverRequest request_;
  int parts_;
  int lanes_ = 0, prepared_lanes_ = 0;
  Complex rotation_ = 1;
  std::unique_ptr<Operator<double>> real_, imaginary_;
  std::unique_ptr<Preconditioner> preconditioner_;
  std::optional<std::vector<double>> diagonal_;
  Block<double> residual_, turned_;
  PetscMatrix shell_;
  PetscKrylov krylov_;
};

/// Cut cells have no matrix-free operator, and their matrices are too large to keep. So nothing iterates.
class FactorsAlone final : public Solver {
 public:
  FactorsAlone(const Space& space, const Medium& medium) : factors_(space, medium.real) {
    EQUIPOT_ASSERT(!medium.is_complex());
  }

  int solve(double* b, double* x, int lanes) override {
    factors_.apply(b, x, lanes);
    return 1;
  }
  std::optional<std::vector<double>> response(const SparseRows<double>& loads) const override {
    return factors_.response(loads);
  }

 private:
  FrontalFactors factors_;
};

}  // namespace

std::unique_ptr<Solver> make_block_solver(Spaces& spaces, int degree, const Medium& medium,
                                          const SolverRequest& request) {
  if (spaces.mesh().is_plane_cut()) {
    return std::make_unique<FactorsAlone>(spaces.of_degree(degree), medium);
  }
  return std::make_unique<BlockSolver>(spaces, degree, medium, request);
}

}  // namespace equipot
