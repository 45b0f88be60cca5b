#include "equipot/solver/multigrid/lines.h"

#include <algorithm>
#include <optional>

#include "equipot/base/disjoint_sets.h"
#include "equipot/base/parallel.h"
#include "equipot/fem/assembly.h"
#include "equipot/fem/metric.h"

namespace equipot {
namespace {

/// Names a line: a scrambled number of one of its nodes, above the rank that will solve it.
using LineLabel = std::uint64_t;

int solving_rank(LineLabel label) {
  return static_cast<int>(label & 0xffffffffU);
}

/// 244002641 undoes the scrambling.
GlobalIndex naming_node(LineLabel label) {
  return static_cast<std::uint32_t>(label >> 32U) * std::uint32_t{244002641};
}

/// For each unknown and ghost, one representative of the nodes that this rank's cells join to it.
std::vector<int> join_along_lines(const Space& space, unsigned family) {
  DisjointSets lines(space.first_dirichlet());
  const Element& element = space.element();
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    const int* nodes = space.nodes(cell);
    const unsigned thin = space.mesh().thin_axes(cell) >> (3 * family);
    for (int axis = 0, stride = 1; axis < 3; ++axis, stride *= element.degree() + 1) {
      for (int k = 0; k < element.node_count() && (thin >> axis & 1U) != 0; ++k) {
        // Lines pass over constrained nodes.
        for (int back = 1; back <= element.node_index(k)[axis] && nodes[k] < space.first_dirichlet();
             ++back) {
          if (const int before = nodes[k - back * stride]; before < space.first_dirichlet()) {
            lines.join(nodes[k], before);
            break;
          }
        }
      }
    }
  }
  std::vector<int> roots(space.first_dirichlet());
  for (int node = 0; node < space.first_dirichlet(); ++node) {
    roots[node] = lines.lowest(node);
  }
  return roots;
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

/// The metric along each axis, to stand in for the whole. Where the axes are skewed, the mixed derivatives
/// that this leaves out raise the largest eigenvalue, which would shorten the smoother's steps in the whole
/// mesh. So each entry grows by the squared cosines of its axis with the others. In the cubed sphere that
/// brings the eigenvalue from 3.0 down to the 2.3 of right angles.
Vec3 axial_metric(const Tensor& g) {
  const auto squared_cosine = [](double mixed, double a, double b) {
    return a * b > 0 ? mixed * mixed / (a * b) : 0;
  };
  const double xy = squared_cosine(g.xy, g.xx, g.yy);
  const double xz = squared_cosine(g.xz, g.xx, g.zz);
  const double yz = squared_cosine(g.yz, g.yy, g.zz);
  return {g.xx * (1 + xy + xz), g.yy * (1 + xy + yz), g.zz * (1 + xz + yz)};
}

/// The entries that one cell gives to the lines' matrices.
class CellCouplings {
 public:
  explicit CellCouplings(const Space& space) : space_(space), n_(space.element().degree() + 1) {
    const std::vector<double> derivative = derivative_matrix(space.element());
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j < n_; ++j) {
        for (int q = 0; q < n_; ++q) {
          products_.push_back(derivative[q * n_ + i] * derivative[q * n_ + j]);
        }
      }
    }
  }

  /// Calls add(row, column, value) with local nodes. Between two unknowns, one triangle is enough.
  template <typename Add>
  void for_each(const int* nodes, unsigned thin, const std::vector<Tensor>& metric, const Add& add) {
    const auto size = static_cast<int>(metric.size());
    axial_.resize(size);
    std::transform(metric.begin(), metric.end(), axial_.begin(), axial_metric);
    diagonal_.assign(size, 0.0);
    for (int axis = 0, stride = 1; stride < size; ++axis, stride *= n_) {
      for (int slab = 0; slab < size; slab += stride * n_) {
        for (int start = slab; start < slab + stride; ++start) {
          add_line(nodes, {axis, start, stride}, (thin >> axis & 1U) != 0, add);
        }
      }
    }
    for (int k = 0; k < size; ++k) {
      add(nodes[k], nodes[k], diagonal_[k]);
    }
  }

 private:
  /// The cell's nodes start, start + stride, and so on.
  struct Line {
    int axis, start, stride;
  };

  template <typename Add>
  void add_line(const int* nodes, Line line, bool is_thin, const Add& add) {
    const auto coupling = [&](int i, int j) {
      const double* products = &products_[(i * n_ + j) * n_];
      double sum = 0;
      for (int q = 0; q < n_; ++q) {
        sum += products[q] * axial_[line.start + q * line.stride][line.axis];
      }
      return sum;
    };
    for (int i = 0; i < n_; ++i) {
      diagonal_[line.start + i * line.stride] += coupling(i, i);
      const int row = nodes[line.start + i * line.stride];
      for (int j = 0; j < i && is_thin; ++j) {
        const int column = nodes[line.start + j * line.stride];
        const double value = coupling(i, j);
        add(row, column, value);
        if (std::max(row, column) >= space_.first_dirichlet()) {
          add(column, row, value);
        }
      }
    }
  }

  const Space& space_;
  int n_;
  std::vector<double> products_;  // [i][j][q]: of the slopes of the polynomials i and j at node q.
  std::vector<Vec3> axial_;
  std::vector<double> diagonal_;
};

class LineGatherer {
 public:
  LineGatherer(const Space& space, unsigned family)
      : halo_(space.halo()),
        rank_(rank_of(halo_.comm())),
        labels_(label_lines(space, family)),
        outgoing_(size_of(halo_.comm())) {
    borrow_nodes();
    sort_by_line();
  }

  bool share_a_line(int a, int b) const { return labels_[a] == labels_[b]; }

  /// For two unknowns of the space on one line.
  void add(int row, int column, double value) {
    if (solving_rank(labels_[row]) != rank_) {
      outgoing_[solving_rank(labels_[row])].push_back({global(row), global(column), value});
    } else if (std::max(row, column) < halo_.owned()) {
      add_own(row, column, value);
    } else {
      add_own(lines_.halo.to_local(global(row)), lines_.halo.to_local(global(column)), value);
    }
  }

  Lines finish() && {
    for (const std::vector<LineEntry>& entries : send_to_ranks(halo_.comm(), outgoing_)) {
      for (const LineEntry& entry : entries) {
        add_own(lines_.halo.to_local(entry.row), lines_.halo.to_local(entry.column), entry.value);
      }
    }
    return std::move(lines_);
  }

 private:
  int global(int node) const { return static_cast<int>(halo_.to_global(node)); }

  void borrow_nodes() {
    std::vector<std::vector<GlobalIndex>> lent(outgoing_.size());
    for (int node = 0; node < halo_.owned(); ++node) {
      if (solving_rank(labels_[node]) != rank_) {
        lent[solving_rank(labels_[node])].push_back(global(node));
      }
    }
    std::vector<GlobalIndex> borrowed;
    for (const std::vector<GlobalIndex>& nodes : send_to_ranks(halo_.comm(), lent)) {
      borrowed.insert(borrowed.end(), nodes.begin(), nodes.end());
    }
    lines_.halo = Halo(halo_.comm(), halo_.owned(), std::move(borrowed));
  }

  /// Lines come in the order of their first nodes, so that they follow the nodes through memory.
  void sort_by_line() {
    const Halo& halo = lines_.halo;
    std::vector<LineLabel> labels(labels_.begin(), labels_.begin() + halo.owned());
    labels.resize(halo.owned() + halo.ghosts());
    halo.update(labels.data(), labels.data() + halo.owned());
    line_of_.assign(labels.size(), -1);
    place_of_.resize(labels.size());
    std::vector<int> line_named(halo.owned(), -1);
    std::vector<int> sizes;
    for (std::size_t node = 0; node < labels.size(); ++node) {
      if (solving_rank(labels[node]) == rank_) {
        int& line = line_named[naming_node(labels[node]) - halo.first()];
        if (line < 0) {
          line = static_cast<int>(sizes.size());
          sizes.push_back(0);
        }
        line_of_[node] = line;
        place_of_[node] = sizes[line]++;
      }
    }
    lines_.starts = run_starts(sizes);
    lines_.nodes.resize(lines_.starts.back());
    lines_.diagonal.resize(lines_.starts.back());
    lines_.entries.resize(sizes.size());
    for (int node = 0; node < static_cast<int>(labels.size()); ++node) {
      if (line_of_[node] >= 0) {
        lines_.nodes[lines_.starts[line_of_[node]] + place_of_[node]] = node;
      }
    }
  }

  void add_own(int row, int column, double value) {
    const int line = line_of_[row];
    if (row == column) {
      lines_.diagonal[lines_.starts[line] + place_of_[row]] += value;
      return;
    }
    std::vector<LineEntry>& entries = lines_.entries[line];
    if (entries.size() == entries.capacity()) {
      entries.reserve(entries.size() * 5 / 4 +
                      2 * static_cast<std::size_t>(lines_.starts[line + 1] - lines_.starts[line]));
    }
    const auto [low, high] = std::minmax(place_of_[row], place_of_[column]);
    entries.push_back({high, low, value});
  }

  const Halo& halo_;
  int rank_;
  std::vector<LineLabel> labels_;
  std::vector<std::vector<LineEntry>> outgoing_;  // With global rows and columns.
  std::vector<int> line_of_, place_of_;
  Lines lines_;
};

}  // namespace

template <typename Number>
Lines gather_lines(const CellOperator<Number>& stiffness, unsigned family) {
  const Space& space = stiffness.space();
  CellCouplings couplings(space);
  LineGatherer gatherer(space, family);
  std::optional<LocalMatrix> constrained;
  std::vector<Tensor> metric;
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    stiffness.get_metric(cell, metric);
    couplings.for_each(space.nodes(cell), space.mesh().thin_axes(cell) >> (3 * family), metric,
                       [&](int row, int column, double value) {
                         if (std::max(row, column) < space.first_dirichlet()) {
                           gatherer.add(row, column, value);
                         } else if (std::max(row, column) >= space.first_constrained()) {
                           (constrained ? *constrained : constrained.emplace(space)).add(row, column, value);
                         }
                       });
  }
  if (constrained) {
    constrained->condense(
        [&](int row, int column) { return column <= row && gatherer.share_a_line(row, column); });
    for (int row = 0; row < space.first_dirichlet(); ++row) {
      for (const LocalMatrix::Entry& entry : constrained->row(row)) {
        gatherer.add(row, entry.column, entry.value);
      }
    }
  }
  return std::move(gatherer).finish();
}

template Lines gather_lines(const CellOperator<float>&, unsigned);
template Lines gather_lines(const CellOperator<double>&, unsigned);

}  // namespace equipot
