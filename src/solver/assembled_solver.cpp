// The assembled alternatives: conjugate gradients with BoomerAMG (Henson and Yang 2002), one right-hand side
// after another, and MUMPS (Amestoy, Duff, L'Excellent and Koster 2001), a block at a time. A complex system
// is solved in real form, with its two parts interleaved.
#include "equipot/fem/assembly.h"
#include "equipot/fem/operators.h"
#include "equipot/solver/krylov.h"

namespace equipot {
namespace {

/// The Kronecker product of a matrix with a 2 x 2 one, given by rows.
PetscMatrix interleave(Mat matrix, const std::array<double, 4>& rows) {
  const std::array<double, 4> columns{rows[0], rows[2], rows[1], rows[3]};
  PetscMatrix product;
  PetscMatrix result;
  check(MatCreateKAIJ(matrix, 2, 2, nullptr, columns.data(), product.out()));
  check(MatConvert(product, MATAIJ, MAT_INITIAL_MATRIX, result.out()));
  return result;
}

class AssembledSolver final : public Solver {
 public:
  AssembledSolver(const Space& space, const Medium& medium, const SolverRequest& request)
      : comm_(space.mesh().comm()), request_(request), parts_(medium.parts()), rows_(space.owned() * parts_) {
    const bool direct = request.kind == SolverKind::direct;
    if (medium.is_complex()) {
      rotation_ = std::polar(1.0, -middle_phase(space.mesh(), medium));
    }
    matrix_ = assemble_stiffness(space, medium.combination(rotation_.real(), -rotation_.imag()));
    if (space.is_pure_neumann()) {
      ground_one_node(matrix_);
    }
    if (medium.is_complex()) {
      positive_part_ = interleave(matrix_, {1, 0, 0, 1});
      matrix_ = interleave(assemble_stiffness(space, medium.combination(rotation_.imag(), rotation_.real())),
                           {0, -1, 1, 0});
      check(MatAXPY(matrix_, 1, positive_part_, DIFFERENT_NONZERO_PATTERN));
    } else {
      check(MatSetOption(matrix_, MAT_SPD, PETSC_TRUE));
    }
    diagonal_.resize(rows_);
    check(MatGetDiagonal(matrix_, wrap_vector(comm_, rows_, diagonal_.data())));
    check(KSPCreate(comm_, krylov_.out()));
    check(KSPSetOperators(krylov_, matrix_, medium.is_complex() && !direct ? positive_part_ : matrix_));
    PC preconditioner = nullptr;
    check(KSPGetPC(krylov_, &preconditioner));
    if (direct) {
      check(PCSetType(preconditioner, medium.is_complex() ? PCLU : PCCHOLESKY));
      const ScopedDefault ordering =
          factorise_with_mumps(preconditioner, request.is_long || space.mesh().reference().dimension == 2);
      configure_krylov(krylov_, KSPPREONLY, request);
      check(KSPSetUp(krylov_));
      product_ = std::make_unique<SparseOperator<double>>(comm_, matrix_);
    } else {
      check(PCSetType(preconditioner, PCHYPRE));
      const ScopedDefault settings = set_boomeramg_defaults("", space.element().degree());
      configure_krylov(krylov_, medium.is_complex() ? KSPGMRES : KSPCG, request);
      check(KSPSetUp(krylov_));
    }
    check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(static_cast<KSP>(krylov_)), KSPPREONLY,
                                 &in_blocks_));
  }

  int solve(double* b, double* x, int lanes) override {
    // Columns: one after another in memory, as PETSc wants them. Those of zeros are left out.
    const std::size_t nodes = rows_ / parts_;
    const std::vector<double> norms = solution_norms(comm_, b, static_cast<int>(nodes), lanes, parts_);
    std::vector<int> used;
    for (int column = 0; column < lanes / parts_; ++column) {
      if (norms[column] != 0) {
        used.push_back(column * parts_);
      }
    }
    columns_b_.resize(used.size() * rows_ + 1);
    columns_x_.assign(columns_b_.size(), 0.0);
    for (std::size_t node = 0; node < nodes; ++node) {
      for (std::size_t k = 0; k < used.size(); ++k) {
        const double* from = b + node * lanes + used[k];
        const Complex value =
            rotation_ * Complex(from[0], parts_ == 2 ? from[1] : 0) / norms[used[k] / parts_];
        std::copy_n(reinterpret_cast<const double*>(&value), parts_, &columns_b_[k * rows_ + node * parts_]);
      }
    }
    int iterations = 0;
    const std::size_t together = in_blocks_ == PETSC_TRUE ? used.size() : 1;
    for (std::size_t first = 0; first < used.size(); first += together) {
      iterations = std::max(iterations, solve_columns(first, static_cast<int>(together)));
    }
    std::fill_n(x, nodes * lanes, 0.0);
    for (std::size_t node = 0; node < nodes; ++node) {
      for (std::size_t k = 0; k < used.size(); ++k) {
        for (int part = 0; part < parts_; ++part) {
          x[node * lanes + used[k] + part] =
              columns_x_[k * rows_ + node * parts_ + part] * norms[used[k] / parts_];
        }
      }
    }
    return iterations;
  }

 private:
  /// Solves for the correction from the true residual, as often as that takes. The columns of b have norm 1.
  int solve_columns(std::size_t first, int count) {
    const std::size_t size = static_cast<std::size_t>(count) * rows_;
    const double* b = &columns_b_[first * rows_];
    double* x = &columns_x_[first * rows_];
    std::vector<double> residual(b, b + size + 1);
    std::vector<double> change(size + 1);
    const auto iterate = [&](bool resume) {
      if (in_blocks_ == PETSC_FALSE) {
        check(KSPSetInitialGuessNonzero(krylov_, resume ? PETSC_TRUE : PETSC_FALSE));
        check(KSPSolve(krylov_, wrap_vector(comm_, size, b), wrap_vector(comm_, size, x)));
        return;
      }
      check(KSPMatSolve(krylov_, wrap_columns(residual, count), wrap_columns(change, count)));
      std::transform(x, x + size, change.begin(), x, std::plus<>());
    };
    const auto worst_residual = [&] {
      compute_residuals(b, x, count, residual);
      double worst = 0;
      for (std::size_t column = 0; column < static_cast<std::size_t>(count); ++column) {
        std::copy_n(&residual[column * rows_], rows_, change.begin());
        discount_rounding(diagonal_, x + column * rows_, change.data(), 1);
        const double next = worst_norm(comm_, change.data(), rows_, 1, 1);
        worst = next > worst || std::isnan(next) ? next : worst;
      }
      return worst;
    };
    return iterate_to_true_residual(krylov_, request_, iterate, worst_residual);
  }

  PetscMatrix wrap_columns(std::vector<double>& values, int count) const {
    PetscMatrix dense;
    check(MatCreateDense(comm_, rows_, PETSC_DECIDE, PETSC_DETERMINE, count, values.data(), dense.out()));
    return dense;
  }

  void compute_residuals(const double* b, const double* x, int count, std::vector<double>& residual) {
    const std::size_t rows = rows_;
    if (!product_ || count == 1) {
      for (std::size_t start = 0, column = 0; column < static_cast<std::size_t>(count);
           ++column, start += rows) {
        check(MatResidual(matrix_, wrap_vector(comm_, rows, b + start), wrap_vector(comm_, rows, x + start),
                          wrap_vector(comm_, rows, &residual[start])));
      }
      return;
    }
    // One pass over the matrix for all columns; else checking a direct solve would cost as much as the solve.
    lanes_x_.reset(rows, lanes_for(count));
    lanes_y_.reshape(rows, lanes_for(count));
    for (std::size_t row = 0; row < rows; ++row) {
      for (int column = 0; column < count; ++column) {
        lanes_x_.row(row)[column] = x[column * rows + row];
      }
    }
    product_->apply(lanes_x_.data(), lanes_y_.data(), lanes_x_.lanes());
    for (std::size_t row = 0; row < rows; ++row) {
      for (int column = 0; column < count; ++column) {
        residual[column * rows + row] = b[column * rows + row] - lanes_y_.row(row)[column];
      }
    }
  }

  MPI_Comm comm_;
  SolverRequest request_;
  int parts_;
  int rows_;
  Complex rotation_ = 1;
  PetscMatrix matrix_, positive_part_;
  std::vector<double> diagonal_;
  PetscKrylov krylov_;
  PetscBool in_blocks_ = PETSC_FALSE;
  std::unique_ptr<SparseOperator<double>> product_;
  std::vector<double> columns_b_, columns_x_;  // One longer than needed: PETSc takes null for "allocate".
  Block<double> lanes_x_, lanes_y_;
};

}  // namespace

std::unique_ptr<Solver> make_assembled_solver(const Space& space, const Medium& medium,
                                              const SolverRequest& request) {
  return std::make_unique<AssembledSolver>(space, medium, request);
}

}  // namespace equipot
