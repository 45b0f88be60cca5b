#include <Eigen/SparseCholesky>
#include <numeric>

#include "equipot/base/parallel.h"
#include "equipot/solver/assembly.h"
#include "equipot/solver/metric.h"
#include "equipot/solver/relaxation.h"

namespace equipot {
namespace {

/// Names a line: a scrambled number of one of its nodes, above the rank that will solve it.
using LineLabel = std::uint64_t;

int solving_rank(LineLabel label) {
  return static_cast<int>(label & 0xffffffffU);
}

/// For each unknown and ghost, one representative of the nodes that this rank's cells join to it.
std::vector<int> join_along_lines(const Space& space, unsigned family) {
  std::vector<int> parent(space.first_fixed());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](int node) {
    while (parent[node] != node) {
      node = parent[node] = parent[parent[node]];
    }
    return node;
  };
  const Element& element = space.element();
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    const int* nodes = space.nodes(cell);
    const unsigned thin = space.mesh().thin_axes(cell) >> (3 * family);
    for (int axis = 0, stride = 1; axis < 3; ++axis, stride *= element.degree() + 1) {
      for (int k = 0; k < element.node_count() && (thin >> axis & 1U) != 0; ++k) {
        if (element.node_index(k)[axis] > 0 && std::max(nodes[k], nodes[k - stride]) < space.first_fixed()) {
          parent[root(nodes[k])] = root(nodes[k - stride]);
        }
      }
    }
  }
  for (int node = 0; node < space.first_fixed(); ++node) {
    parent[node] = root(node);
  }
  return parent;
}

/// Spreads the smallest label along each line, across ranks. Scrambling shares the cut lines out evenly.
std::vector<LineLabel> label_lines(const Space& space, unsigned family) {
  const Halo& halo = space.halo();
  const std::vector<int> roots = join_along_lines(space, family);
  std::vector<LineLabel> labels(roots.size());
  const auto rank = static_cast<LineLabel>(rank_of(halo.comm()));
  for (int node = 0; node < halo.owned(); ++node) {
    const std::uint32_t scrambled =
        static_cast<std::uint32_t>(halo.to_global(node)) * 2654435761U;  // One to one.
    labels[node] = LineLabel{scrambled} << 32U | rank;
  }
  for (bool changed = true; any_of_ranks(halo.comm(), changed);) {
    changed = false;
    const auto lower = [&](LineLabel& label, LineLabel other) {
      changed = changed || other < label;
      label = std::min(label, other);
    };
    halo.update(labels.data(), labels.data() + halo.owned());
    for (std::size_t node = 0; node < roots.size(); ++node) {
      lower(labels[roots[node]], labels[node]);
    }
    for (std::size_t node = 0; node < roots.size(); ++node) {
      lower(labels[node], labels[roots[node]]);
    }
    halo.merge(labels.data(), labels.data() + halo.owned(), 1, lower);
  }
  return labels;
}

/// One cell's couplings along its thin axes, and the diagonal of those along the others. Mixed derivatives
/// are left out, which keeps it positive definite.
void add_line_couplings(const Space& space, unsigned family, int cell, const std::vector<double>& derivative,
                        const std::vector<Tensor>& metric, LocalMatrix& matrix) {
  const Element& element = space.element();
  const int n = element.degree() + 1;
  const int* nodes = space.nodes(cell);
  const unsigned thin = space.mesh().thin_axes(cell) >> (3 * family);
  constexpr std::array<double Tensor::*, 3> along{&Tensor::xx, &Tensor::yy, &Tensor::zz};
  for (int k = 0; k < element.node_count(); ++k) {
    double diagonal = 0;
    for (int axis = 0, stride = 1; axis < element.cell().dimension; ++axis, stride *= n) {
      const int i = element.node_index(k)[axis];
      const int start = k - i * stride;
      const auto coupling = [&](int j) {
        double sum = 0;
        for (int q = 0; q < n; ++q) {
          sum += derivative[q * n + i] * (metric[start + q * stride].*along[axis]) * derivative[q * n + j];
        }
        return sum;
      };
      diagonal += coupling(i);
      for (int j = 0; j < n && (thin >> axis & 1U) != 0; ++j) {
        // Between two unknowns, one triangle is enough.
        const int other = nodes[start + j * stride];
        if (j != i && (j < i || std::max(nodes[k], other) >= space.first_fixed())) {
          matrix.add(nodes[k], other, coupling(j));
        }
      }
    }
    matrix.add(nodes[k], nodes[k], diagonal);
  }
}

struct LineEntry {
  int row, column;  // Global.
  double value;
};

/// The entries of one triangle of each line's matrix, on the rank that solves the line.
template <typename Number>
std::vector<std::vector<LineEntry>> gather_lines(const CellOperator<Number>& stiffness, unsigned family,
                                                 const std::vector<LineLabel>& labels) {
  const Space& space = stiffness.space();
  const Halo& halo = space.halo();
  const std::vector<double> derivative = derivative_matrix(space.element());
  LocalMatrix matrix(space);
  std::vector<Tensor> metric;
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    stiffness.get_metric(cell, metric);
    add_line_couplings(space, family, cell, derivative, metric, matrix);
  }
  matrix.condense([&](int row, int column) { return column <= row && labels[row] == labels[column]; });
  std::vector<std::vector<LineEntry>> outgoing(size_of(halo.comm()));
  for (int row = 0; row < space.first_fixed(); ++row) {
    for (const LocalMatrix::Entry& entry : std::exchange(matrix.row(row), {})) {
      if (labels[row] == labels[entry.column]) {
        outgoing[solving_rank(labels[row])].push_back({static_cast<int>(halo.to_global(row)),
                                                       static_cast<int>(halo.to_global(entry.column)),
                                                       entry.value});
      }
    }
  }
  std::vector<LineEntry> own = std::exchange(outgoing[rank_of(halo.comm())], {});
  std::vector<std::vector<LineEntry>> incoming = send_to_ranks(halo.comm(), outgoing);
  incoming.push_back(std::move(own));
  return incoming;
}

template <typename Number>
class LineRelaxation final : public Relaxation<Number> {
 public:
  LineRelaxation(const CellOperator<Number>& stiffness, unsigned family) {
    const Space& space = stiffness.space();
    MPI_Comm comm = space.mesh().comm();
    const std::vector<LineLabel> labels = label_lines(space, family);
    std::vector<std::vector<LineEntry>> entries = gather_lines(stiffness, family, labels);
    std::vector<GlobalIndex> wanted;
    for (const std::vector<LineEntry>& part : entries) {
      for (const LineEntry& entry : part) {
        if (entry.row == entry.column) {
          wanted.push_back(entry.row);
        }
      }
    }
    halo_ = Halo(comm, space.owned(), std::move(wanted));
    std::vector<LineLabel> own_labels(labels.begin(), labels.begin() + halo_.owned());
    own_labels.resize(halo_.owned() + halo_.ghosts());
    halo_.update(own_labels.data(), own_labels.data() + halo_.owned());
    factorise(sort_by_line(own_labels), std::move(entries));
  }

  void solve(const Number* b, Number* x, int lanes) override {
    borrowed_.reshape(halo_.ghosts(), lanes);
    halo_.update(b, borrowed_.data(), lanes);
    kernels_for<Number>(lanes).solve_blocks({lower_.view(), nodes_.data(), inverse_diagonal_.data(),
                                             static_cast<int>(starts_.size()) - 1, starts_.data()},
                                            {b, borrowed_.data(), halo_.owned()},
                                            {x, borrowed_.data(), halo_.owned()}, lanes);
    halo_.merge(x, borrowed_.data(), lanes, [](Number& own, Number solved) { own = solved; });
  }

 private:
  /// Fills nodes_ line by line and starts_, and returns each local node's place in nodes_.
  std::vector<int> sort_by_line(const std::vector<LineLabel>& labels) {
    const int rank = rank_of(halo_.comm());
    std::vector<std::pair<LineLabel, int>> members;
    for (int node = 0; node < static_cast<int>(labels.size()); ++node) {
      if (solving_rank(labels[node]) == rank) {
        // Unscrambled, the labels follow the nodes through memory.
        members.emplace_back(static_cast<std::uint32_t>(labels[node] >> 32U) * 244002641U, node);
      }
    }
    std::sort(members.begin(), members.end());
    std::vector<int> places(labels.size(), -1);
    for (std::size_t k = 0; k < members.size(); ++k) {
      if (k == 0 || members[k].first != members[k - 1].first) {
        starts_.push_back(static_cast<int>(k));
      }
      places[members[k].second] = static_cast<int>(k);
      nodes_.push_back(members[k].second);
    }
    starts_.push_back(static_cast<int>(members.size()));
    return places;
  }

  void factorise(const std::vector<int>& places, std::vector<std::vector<LineEntry>> entries) {
    std::vector<int> line_of(nodes_.size());
    std::vector<std::vector<Eigen::Triplet<double>>> lines(starts_.size() - 1);
    for (std::size_t line = 0; line < lines.size(); ++line) {
      std::fill(line_of.begin() + starts_[line], line_of.begin() + starts_[line + 1], static_cast<int>(line));
    }
    for (std::vector<LineEntry>& part : entries) {
      for (const LineEntry& entry : std::exchange(part, {})) {
        const auto [column, row] =
            std::minmax(places[halo_.to_local(entry.row)], places[halo_.to_local(entry.column)]);
        const int line = line_of[row];
        lines[line].emplace_back(row - starts_[line], column - starts_[line], entry.value);
      }
    }
    for (std::size_t line = 0; line < lines.size(); ++line) {
      add_line(starts_[line], starts_[line + 1] - starts_[line], std::exchange(lines[line], {}));
    }
  }

  void add_line(int first, int size, const std::vector<Eigen::Triplet<double>>& triplets) {
    if (size == 1) {
      double diagonal = 0;
      for (const auto& triplet : triplets) {
        diagonal += triplet.value();
      }
      inverse_diagonal_.push_back(static_cast<Number>(1 / diagonal));
      lower_.end_row();
      return;
    }
    Eigen::SparseMatrix<double> matrix(size, size);
    matrix.setFromTriplets(triplets.begin(), triplets.end());
    const Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> factors(matrix);
    const std::vector<int> unordered(nodes_.begin() + first, nodes_.begin() + first + size);
    for (int k = 0; k < size; ++k) {
      nodes_[first + factors.permutationP().indices()[k]] = unordered[k];
    }
    const Eigen::SparseMatrix<double, Eigen::RowMajor> lower = factors.matrixL().nestedExpression();
    const Eigen::VectorXd diagonal = factors.vectorD();
    for (int row = 0; row < size; ++row) {
      for (Eigen::SparseMatrix<double, Eigen::RowMajor>::InnerIterator entry(lower, row); entry; ++entry) {
        lower_.add(nodes_[first + entry.col()], entry.value());
      }
      lower_.end_row();
      inverse_diagonal_.push_back(static_cast<Number>(1 / diagonal[row]));
    }
  }

  Halo halo_;  // Its ghosts are the other ranks' nodes on the lines that this rank solves.
  std::vector<int> nodes_, starts_;
  SparseRows<Number> lower_;
  std::vector<Number> inverse_diagonal_;
  Block<Number> borrowed_;
};

/// The sum of the solves along both choices of thin axes.
template <typename Number>
class CrossedRelaxation final : public Relaxation<Number> {
 public:
  explicit CrossedRelaxation(const CellOperator<Number>& stiffness)
      : rows_(stiffness.rows()), first_(stiffness, 0), second_(stiffness, 1) {}

  void solve(const Number* b, Number* x, int lanes) override {
    other_.reshape(rows_, lanes);
    second_.solve(b, other_.data(), lanes);
    first_.solve(b, x, lanes);
    kernels_for<Number>(lanes).advance(other_.size(), 0, 1, 1, other_.data(), other_.data(), x);
  }

 private:
  int rows_;
  LineRelaxation<Number> first_, second_;
  Block<Number> other_;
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
