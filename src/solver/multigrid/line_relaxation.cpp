#include <Eigen/SparseCholesky>
#include <numeric>

#include "equipot/base/parallel.h"
#include "equipot/solver/multigrid/block_relaxation.h"
#include "equipot/solver/multigrid/lines.h"
#include "equipot/solver/multigrid/relaxation.h"

namespace equipot {
namespace {

/// The Cholesky factor of one line, by rows that end on the diagonal.
class LineFactor {
 public:
  /// Replaces the factor, and reuses its memory.
  void factorise(const Lines& lines, std::size_t line) {
    nodes.assign(lines.nodes.begin() + lines.starts[line], lines.nodes.begin() + lines.starts[line + 1]);
    rows.starts.resize(1);
    rows.columns.clear();
    rows.values.clear();
    const double* diagonal = &lines.diagonal[lines.starts[line]];
    firsts_.resize(nodes.size());
    std::iota(firsts_.begin(), firsts_.end(), 0);
    for (const LineEntry& entry : lines.entries[line]) {
      firsts_[entry.row] = std::min(firsts_[entry.row], entry.column);
    }
    const auto size = static_cast<double>(nodes.size());
    const double envelope = size * (size - 1) / 2 - std::accumulate(firsts_.begin(), firsts_.end(), 0.0);
    constexpr double harmless_fill = 1.3;  // Up to this factor, no reordering could gain much.
    if (envelope <= harmless_fill * static_cast<double>(lines.entries[line].size())) {
      factorise_in_order(diagonal, lines.entries[line]);
    } else {
      factorise_reordered(diagonal, lines.entries[line]);
    }
  }

  std::vector<int> nodes;
  SparseRows<double> rows;

 private:
  /// Nodes that are numbered along their line fill nothing in, and need no sparse machinery.
  void factorise_in_order(const double* diagonal, const std::vector<LineEntry>& entries) {
    const auto size = static_cast<int>(nodes.size());
    for (int row = 0; row < size; ++row) {
      for (int column = firsts_[row]; column <= row; ++column) {
        rows.add(column, column == row ? diagonal[row] : 0);
      }
      rows.end_row();
    }
    const auto at = [&](int row, int column) -> double& {
      return rows.values[rows.starts[row] + column - firsts_[row]];
    };
    for (const LineEntry& entry : entries) {
      at(entry.row, entry.column) += entry.value;
    }
    for (int row = 0; row < size; ++row) {
      for (int column = firsts_[row]; column <= row; ++column) {
        double rest = at(row, column);
        for (int k = std::max(firsts_[row], firsts_[column]); k < column; ++k) {
          rest -= at(row, k) * at(column, k);
        }
        at(row, column) = column == row ? std::sqrt(std::abs(rest)) : rest / at(column, column);
      }
    }
  }

  void factorise_reordered(const double* diagonal, const std::vector<LineEntry>& entries) {
    const auto size = static_cast<int>(nodes.size());
    std::vector<Eigen::Triplet<double>> triplets;
    triplets.reserve(size + entries.size());
    for (int row = 0; row < size; ++row) {
      triplets.emplace_back(row, row, diagonal[row]);
    }
    for (const LineEntry& entry : entries) {
      triplets.emplace_back(entry.row, entry.column, entry.value);
    }
    Eigen::SparseMatrix<double> matrix(size, size);
    matrix.setFromTriplets(triplets.begin(), triplets.end());
    const Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factors(matrix);
    const std::vector<int> unordered = nodes;
    for (int k = 0; k < size; ++k) {
      nodes[factors.permutationP().indices()[k]] = unordered[k];
    }
    const Eigen::SparseMatrix<double, Eigen::RowMajor> lower = factors.matrixL().nestedExpression();
    const Eigen::VectorXd roots = factors.vectorD().cwiseAbs().cwiseSqrt();
    for (int row = 0; row < size; ++row) {
      for (Eigen::SparseMatrix<double, Eigen::RowMajor>::InnerIterator entry(lower, row); entry; ++entry) {
        rows.add(entry.index(), entry.value() * roots[entry.index()]);
      }
      rows.add(row, roots[row]);
      rows.end_row();
    }
  }

  std::vector<int> firsts_;  // The first column of each row.
};

template <typename Number>
class LineRelaxation final : public Relaxation<Number> {
 public:
  LineRelaxation(const CellOperator<Number>& stiffness, unsigned family) {
    Lines lines = gather_lines(stiffness, family);
    halo_ = lines.halo;
    factors_.reserve(
        lines.nodes.size(),
        std::accumulate(lines.entries.begin(), lines.entries.end(), std::size_t{0},
                        [](std::size_t sum, const auto& entries) { return sum + entries.size(); }));
    LineFactor factor;
    for (std::size_t line = 0; line < lines.entries.size(); ++line) {
      factor.factorise(lines, line);
      factors_.add_block(factor.nodes.data(), factor.rows);
      lines.entries[line] = std::vector<LineEntry>();
    }
    factors_.finish();
  }

  void advance(const Advance& how, const Number* residual, Number* x, int lanes) override {
    borrowed_.reshape(halo_.ghosts(), lanes);
    halo_.update(residual, borrowed_.data(), lanes);
    factors_.advance(how, {residual, borrowed_.data(), halo_.owned()}, {x, borrowed_.data(), halo_.owned()},
                     lanes);
    halo_.merge(x, borrowed_.data(), lanes,
                [&](Number& own, Number step) { own = how.keep ? own + step : step; });
  }

 private:
  Halo halo_;
  BlockRelaxation<Number> factors_;
  Block<Number> borrowed_;
};

/// The sum of the solves along both choices of thin axes.
template <typename Number>
class CrossedRelaxation final : public Relaxation<Number> {
 public:
  explicit CrossedRelaxation(const CellOperator<Number>& stiffness)
      : first_(stiffness, 0), second_(stiffness, 1) {}

  void advance(const Advance& how, const Number* residual, Number* x, int lanes) override {
    first_.advance(how, residual, x, lanes);
    second_.advance({how.scale, true}, residual, x, lanes);
  }

 private:
  LineRelaxation<Number> first_, second_;
};

}  // namespace

template <typename Number>
std::unique_ptr<Relaxation<Number>> line_relaxation(const CellOperator<Number>& stiffness) {
  const Mesh& mesh = stiffness.space().mesh();
  if (any_of_ranks(mesh.comm(), mesh.cell_count() > 0 && mesh.thin_axes(0) >= 8)) {
    return std::make_unique<CrossedRelaxation<Number>>(stiffness);
  }
  return std::make_unique<LineRelaxation<Number>>(stiffness, 0);
}

template std::unique_ptr<Relaxation<float>> line_relaxation(const CellOperator<float>&);
template std::unique_ptr<Relaxation<double>> line_relaxation(const CellOperator<double>&);

}  // namespace equipot
