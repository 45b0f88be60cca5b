#include "equipot/solver/multigrid/transfer.h"

#include "equipot/fem/operators.h"

namespace equipot {
namespace {

template <typename Number>
class DegreeTransfer final : public Transfer<Number> {
 public:
  DegreeTransfer(const Space& coarse, const Space& fine) : coarse_(coarse), fine_(fine) {
    // The first nodes of a cube are those of its first axis, so one rule serves cubes and simplices.
    std::vector<double> values(coarse.element().node_count());
    for (int point = 0; point < fine.cell_nodes().points; ++point) {
      coarse.element().evaluate(fine.element().node_position(point), values.data(), nullptr);
      matrix_.insert(matrix_.end(), values.begin(), values.begin() + coarse.cell_nodes().points);
    }
  }

  int coarse_rows() const override { return coarse_.owned(); }

  void prolong(const Number* coarse, Number* fine, int lanes) override {
    coarse_.distribute_unknowns(coarse, rest_, lanes);
    kernels_for<Number>(lanes).prolong(embedding(), {coarse, rest_.data(), coarse_.owned()}, fine, lanes);
  }

  void restrict(const Number* fine, Number* coarse, int lanes) override {
    rest_.reset(coarse_.local_size() - coarse_.owned(), lanes);
    std::fill_n(coarse, static_cast<std::size_t>(coarse_.owned()) * lanes, Number{0});
    kernels_for<Number>(lanes).restrict(embedding(), fine, {coarse, rest_.data(), coarse_.owned()}, lanes);
    coarse_.condense(coarse, rest_.data(), lanes);
  }

 private:
  Embedding<Number> embedding() const { return {fine_.cell_nodes(), coarse_.cell_nodes(), matrix_.data()}; }

  const Space& coarse_;
  const Space& fine_;
  std::vector<Number> matrix_;
  Block<Number> rest_;
};

template <typename Number>
class MatrixTransfer final : public Transfer<Number> {
 public:
  MatrixTransfer(MPI_Comm comm, Mat prolongation) : matrix_(comm, prolongation) {}

  int coarse_rows() const override { return matrix_.columns(); }
  void prolong(const Number* coarse, Number* fine, int lanes) override {
    matrix_.multiply_add(1, coarse, 1, fine, fine, lanes);
  }
  void restrict(const Number* fine, Number* coarse, int lanes) override {
    matrix_.apply_transposed(fine, coarse, lanes);
  }

 private:
  SparseOperator<Number> matrix_;
};

}  // namespace

template <typename Number>
std::unique_ptr<Transfer<Number>> degree_transfer(const Space& coarse, const Space& fine) {
  return std::make_unique<DegreeTransfer<Number>>(coarse, fine);
}

template <typename Number>
std::unique_ptr<Transfer<Number>> matrix_transfer(MPI_Comm comm, Mat prolongation) {
  return std::make_unique<MatrixTransfer<Number>>(comm, prolongation);
}

template std::unique_ptr<Transfer<float>> degree_transfer(const Space&, const Space&);
template std::unique_ptr<Transfer<double>> degree_transfer(const Space&, const Space&);
template std::unique_ptr<Transfer<float>> matrix_transfer(MPI_Comm, Mat);
template std::unique_ptr<Transfer<double>> matrix_transfer(MPI_Comm, Mat);

}  // namespace equipot
