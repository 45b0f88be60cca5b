#include "equipot/fem/simplex_assembly.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "equipot/base/assert.h"
#include "equipot/base/error.h"
#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/assembly.h"
#include "equipot/fem/cell_matrix.h"

namespace equipot {
namespace {

struct MatrixEntry {
  GlobalIndex row, column;
  double value;
};

class SimplexAssembler {
 public:
  SimplexAssembler(const Space& space, const Coefficient& sigma)
      : space_(space), size_(space.element().node_count()), cell_matrix_(space, sigma) {}

  std::unique_ptr<SparseOperator<double>> run() {
    exchange_ghost_rows();
    find_pattern();
    rows_.values.assign(rows_.columns.size(), 0.0);
    for (int cell = 0; cell < space_.mesh().cell_count(); ++cell) {
      add_cell(cell);
    }
    for (const auto& [row, column, value] : received_) {
      const int* first = &rows_.columns[rows_.starts[row]];
      const int* end = rows_.columns.data() + rows_.starts[row + 1];
      rows_.values[std::lower_bound(first, end, column) - rows_.columns.data()] += value;
    }
    return std::make_unique<SparseOperator<double>>(std::move(halo_), std::move(rows_));
  }

 private:
  bool is_unknown(int node) const { return node < space_.first_dirichlet(); }

  /// Leaves what other ranks' cells give to the owned rows in received_, by row and with local indices.
  void exchange_ghost_rows() {
    const Halo& nodes = space_.halo();
    std::vector<std::vector<MatrixEntry>> outgoing(size_of(nodes.comm()));
    const auto is_ghost = [&](int node) { return node >= space_.owned() && is_unknown(node); };
    for (int cell = 0; cell < space_.mesh().cell_count(); ++cell) {
      const int* own = space_.nodes(cell);
      if (std::none_of(own, own + size_, is_ghost)) {
        continue;
      }
      const std::vector<double>& matrix = cell_matrix_.of(cell);
      for (int k = 0; k < size_ * size_; ++k) {
        if (is_ghost(own[k / size_]) && is_unknown(own[k % size_])) {
          const GlobalIndex row = nodes.to_global(own[k / size_]);
          outgoing[nodes.owner_of(row)].push_back({row, nodes.to_global(own[k % size_]), matrix[k]});
        }
      }
    }
    std::vector<GlobalIndex> wanted;
    for (const std::vector<MatrixEntry>& entries : send_to_ranks(nodes.comm(), outgoing)) {
      received_.insert(received_.end(), entries.begin(), entries.end());
    }
    for (int node = space_.owned(); is_unknown(node); ++node) {
      wanted.push_back(nodes.to_global(node));
    }
    for (const MatrixEntry& entry : received_) {
      wanted.push_back(entry.column);
    }
    halo_ = Halo(nodes.comm(), space_.owned(), std::move(wanted));
    for (int node = 0; is_unknown(node); ++node) {
      columns_.push_back(halo_.to_local(nodes.to_global(node)));
    }
    for (MatrixEntry& entry : received_) {
      entry = {halo_.to_local(entry.row), halo_.to_local(entry.column), entry.value};
    }
    std::stable_sort(received_.begin(), received_.end(),
                     [](const auto& a, const auto& b) { return a.row < b.row; });
  }

  /// The first pass counts the entries, so that the second allocates no more than they take.
  void find_pattern() {
    const int owned = space_.owned();
    std::vector<int> starts(owned + 1, 0);
    const auto for_each_owned = [&](const auto& visit) {
      for (int cell = space_.mesh().cell_count() - 1; cell >= 0; --cell) {
        std::for_each_n(space_.nodes(cell), size_, [&](int node) {
          if (node < owned) {
            visit(cell, node);
          }
        });
      }
    };
    for_each_owned([&](int /*cell*/, int node) { ++starts[node]; });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<int> cells(starts.back());
    for_each_owned([&](int cell, int node) { cells[--starts[node]] = cell; });

    std::vector<int> row;
    std::size_t entries = 0;
    for (const bool is_counting : {true, false}) {
      std::vector<int> last_row(halo_.owned() + halo_.ghosts(), -1);
      auto entry = received_.begin();
      for (int index = 0; index < owned; ++index) {
        row.resize((starts[index + 1] - starts[index]) * size_);
        std::size_t count = 0;
        for (int k = starts[index]; k < starts[index + 1]; ++k) {
          std::for_each_n(space_.nodes(cells[k]), size_, [&](int node) {
            if (is_unknown(node)) {
              row[count] = columns_[node];
              count += std::exchange(last_row[columns_[node]], index) != index ? 1 : 0;
            }
          });
        }
        row.resize(count);
        for (; entry != received_.end() && entry->row == index; ++entry) {
          if (std::exchange(last_row[entry->column], index) != index) {
            row.push_back(static_cast<int>(entry->column));
          }
        }
        entries += row.size();
        if (!is_counting) {
          std::sort(row.begin(), row.end());
          rows_.columns.insert(rows_.columns.end(), row.begin(), row.end());
          rows_.end_row();
        }
      }
      if (is_counting && any_of_ranks(halo_.comm(), entries > std::numeric_limits<int>::max())) {
        throw RunError("a rank's matrix has more entries than 32-bit indices can count; use more ranks");
      }
      rows_.columns.reserve(is_counting ? entries : 0);
    }
  }

  /// With the cell's columns in rising order, one walk along each row finds them all.
  void add_cell(int cell) {
    const std::vector<double>& matrix = cell_matrix_.of(cell);
    const int* nodes = space_.nodes(cell);
    order_.clear();
    for (int k = 0; k < size_; ++k) {
      if (is_unknown(nodes[k])) {
        order_.emplace_back(columns_[nodes[k]], k);
      }
    }
    std::sort(order_.begin(), order_.end());
    for (int i = 0; i < size_; ++i) {
      int place = nodes[i] < space_.owned() ? rows_.starts[nodes[i]] : -1;
      for (auto next = order_.begin(); place >= 0 && next != order_.end(); ++place) {
        const bool is_match = rows_.columns[place] == next->first;
        rows_.values[place] += static_cast<double>(is_match) * matrix[i * size_ + next->second];
        next += static_cast<int>(is_match);
      }
    }
  }

  const Space& space_;
  int size_;
  CellMatrix cell_matrix_;
  Halo halo_;
  std::vector<int> columns_;  // Of the space's unknowns and ghosts.
  std::vector<MatrixEntry> received_;
  SparseRows<double> rows_;
  std::vector<std::pair<int, int>> order_;
};

}  // namespace

std::unique_ptr<SparseOperator<double>> assemble_simplices(const Space& space, const Coefficient& sigma) {
  EQUIPOT_ASSERT(space.element().cell().shape == CellShape::simplex);
  if (MPI_Comm comm = space.mesh().comm(); any_of_ranks(comm, space.constraints().rows() > 0)) {
    return std::make_unique<SparseOperator<double>>(comm, assemble_stiffness(space, sigma));
  }
  const StageTimer timer("assembly");
  return SimplexAssembler(space, sigma).run();
}

}  // namespace equipot
