#include "equipot/solver/direct/frontal_factors.h"

#include <Eigen/Core>
#include <algorithm>
#include <utility>

#include "equipot/base/error.h"
#include "equipot/base/message.h"
#include "equipot/fem/cell_matrix.h"

namespace equipot {
namespace {

/// Rounding must not turn a pivot negative in cells that are a billion times longer than thick.
constexpr double diagonal_boost = 1 + 4e-15;

/// The lower triangle of a symmetric matrix on some rising places.
struct Update {
  const int* places = nullptr;
  int size = 0;
  Block<double> values;

  Update(const int* first, int count) : places(first), size(count) { values.reshape(count, count); }
  blas::Matrix matrix() { return {values.data(), size, size}; }
};

/// The stiffness of one cell after another, on the unknowns that its nodes depend on.
class CellUpdates {
 public:
  CellUpdates(const Space& space, const Coefficient& sigma, const EliminationTree& tree)
      : space_(space), tree_(tree), cell_matrix_(space, sigma), index_of_(tree.places) {
    MPI_Comm comm = space.mesh().comm();
    const double rank = rank_of(comm);
    must_ground_ =
        space.is_pure_neumann() && min_over(comm, space.mesh().cell_count() > 0 ? rank : HUGE_VAL) == rank;
  }

  Update of(const Front& front) {
    Update update(front.places.data(), front.size());
    if (front.size() == 0) {
      return update;
    }
    for (int index = 0; index < front.size(); ++index) {
      index_of_[front.places[index]] = index;
    }
    const int nodes = space_.coupled_nodes(front.origin);
    terms_.clear();
    for (int node = 0; node < nodes; ++node) {
      for_each_unknown(space_, space_.nodes(front.origin)[node], [&](int unknown, double weight) {
        terms_.push_back({index_of_[tree_.place_of[unknown]], node, weight});
      });
    }
    std::sort(terms_.begin(), terms_.end(), [](const Term& a, const Term& b) { return a.index < b.index; });
    const double* stiffness = cell_matrix_.of(front.origin).data();
    auto term = terms_.begin();
    for (int index = 0; index < front.size(); ++index) {
      const auto first = term;
      for (; term != terms_.end() && term->index == index; ++term) {
        const double* row = stiffness + static_cast<std::size_t>(term->node) * nodes;
        if (term == first) {
          combined_ = term->weight * Eigen::VectorXd::Map(row, nodes);
        } else {
          combined_ += term->weight * Eigen::VectorXd::Map(row, nodes);
        }
      }
      double* column = update.values.row(index);
      const double* combined = combined_.data();
      for (auto other = first; other != terms_.end();) {
        const int row = other->index;
        double sum = 0;
        for (; other != terms_.end() && other->index == row; ++other) {
          sum += other->weight * combined[other->node];
        }
        column[row] = sum;
      }
      column[index] *= std::exchange(must_ground_, false) ? 2 : diagonal_boost;
    }
    return update;
  }

 private:
  struct Term {
    int index, node;
    double weight;
  };

  const Space& space_;
  const EliminationTree& tree_;
  CellMatrix cell_matrix_;
  bool must_ground_;
  std::vector<int> index_of_;
  std::vector<Term> terms_;
  Eigen::VectorXd combined_;
};

/// Adds those columns of an update that fall into `target`, whose first row and column have the index
/// `first`.
void extend_add(Update& update, const std::vector<int>& indices, int first, const blas::Matrix& target) {
  // The unknowns of a face or an edge stay together, so most indices lie in long runs of consecutive ones.
  std::vector<int> run_ends(update.size);
  for (int i = update.size - 1; i >= 0; --i) {
    run_ends[i] = i + 1 < update.size && indices[i + 1] == indices[i] + 1 ? run_ends[i + 1] : i + 1;
  }
  for (int j = 0; j < update.size; ++j) {
    if (indices[j] >= first && indices[j] < first + target.columns) {
      double* to = target.column(indices[j] - first);
      const double* from = update.values.row(j);
      for (int i = j; i < update.size; i = run_ends[i]) {
        const int length = run_ends[i] - i;
        Eigen::VectorXd::Map(to + (indices[i] - first), length) += Eigen::VectorXd::Map(from + i, length);
      }
    }
  }
}

}  // namespace

FrontalFactors::FrontalFactors(const Space& space, const Coefficient& sigma)
    : space_(space), tree_(dissect(space)) {
  std::vector<std::size_t> starts{0};
  for (const Front& front : tree_.fronts) {
    starts.push_back(starts.back() + static_cast<std::size_t>(front.size()) * front.pivots);
  }
  storage_.reshape(starts.back(), 1);
  for (const std::size_t start : starts) {
    panels_.push_back(storage_.row(start));
  }
  factorise(sigma);
}

void FrontalFactors::factorise(const Coefficient& sigma) {
  MPI_Comm comm = space_.mesh().comm();
  CellUpdates cells(space_, sigma, tree_);
  std::vector<Update> stack;
  bool is_definite = true;
  for (std::size_t index = 0; index < tree_.fronts.size(); ++index) {
    const Front& front = tree_.fronts[index];
    Update update(front.places.data() + front.pivots, front.rest());
    if (front.source == Front::Source::rank) {
      Partner(comm, front.origin).receive(update.values.data(), update.values.size());
      stack.push_back(std::move(update));
      continue;
    }
    if (front.source == Front::Source::cell) {
      stack.push_back(cells.of(front));
    }
    const auto children = stack.end() - (front.source == Front::Source::cell ? 1 : 2);
    const blas::Matrix columns = panel(index);
    std::fill(columns.values, columns.column(front.pivots), 0.0);
    std::vector<std::vector<int>> indices;
    for (auto child = children; child != stack.end(); ++child) {
      indices.push_back(indices_within(front.places, child->places, child->places + child->size));
      extend_add(*child, indices.back(), 0, columns);
    }
    const blas::Matrix triangle = columns.block(0, 0, front.pivots, front.pivots);
    const blas::Matrix below = columns.block(front.pivots, 0, front.rest(), front.pivots);
    is_definite = blas::cholesky(triangle) && is_definite;
    blas::divide(below, triangle, true);
    blas::negative_square(update.matrix(), below);
    for (auto child = children; child != stack.end(); ++child) {
      extend_add(*child, indices[child - children], front.pivots, update.matrix());
    }
    stack.erase(children, stack.end());
    stack.push_back(std::move(update));
  }
  if (tree_.parent_rank >= 0) {
    Partner(comm, tree_.parent_rank).send(stack.back().values.data(), stack.back().values.size());
  }
  if (any_of_ranks(comm, !is_definite)) {
    throw RunError("the dissection solver lost all its digits to rounding. Try another solver.kind");
  }
}

}  // namespace equipot
