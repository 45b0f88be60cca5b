#include "equipot/fem/assembly.h"

#include <algorithm>

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/cell_matrix.h"

namespace equipot {
namespace {

/// Sorts by column, and sums the entries of each.
void merge_entries(LocalMatrix::Row& row) {
  std::sort(row.begin(), row.end(), [](const auto& a, const auto& b) { return a.column < b.column; });
  std::size_t kept = 0;
  for (const LocalMatrix::Entry& entry : row) {
    if (kept > 0 && row[kept - 1].column == entry.column) {
      row[kept - 1].value += entry.value;
    } else {
      row[kept++] = entry;
    }
  }
  row.resize(kept);
}

}  // namespace

void LocalMatrix::add(int row, int column, double value) {
  Row& entries = rows_[row];
  if (entries.empty()) {
    entries.reserve(8);
  }
  const auto place =
      std::partition_point(entries.begin(), entries.end(), [&](const Entry& e) { return e.column < column; });
  if (place != entries.end() && place->column == column) {
    place->value += value;
  } else {
    entries.insert(place, {column, value});
  }
}

// C^T A C in two passes, columns and then rows, so that no entry is expanded on both sides at once.
void LocalMatrix::condense(const std::function<bool(int, int)>& keep) {
  const SparseRows<double>& constraints = space_.constraints();
  const int unknowns = space_.first_dirichlet();
  const auto for_each_master = [&](int node, const auto& visit) {
    const int index = node - space_.first_constrained();
    for (int k = constraints.starts[index]; k < constraints.starts[index + 1]; ++k) {
      if (constraints.columns[k] < unknowns) {
        visit(constraints.columns[k], constraints.values[k]);
      }
    }
  };
  Row expanded;
  for (int index = 0; index < space_.local_size(); ++index) {
    Row& entries = rows_[index];
    const bool constrained = index >= space_.first_constrained();
    if (!entries.empty() && entries.back().column >= unknowns && (index < unknowns || constrained)) {
      expanded.clear();
      for (const Entry& entry : entries) {
        if (entry.column < unknowns) {
          expanded.push_back(entry);
        } else if (entry.column >= space_.first_constrained()) {
          for_each_master(entry.column, [&](int master, double weight) {
            if (constrained || !keep || keep(index, master)) {
              expanded.push_back({master, weight * entry.value});
            }
          });
        }
      }
      merge_entries(expanded);
      entries = expanded;
    }
    if (constrained) {
      for_each_master(index, [&](int master, double weight) {
        for (const Entry& entry : entries) {
          if (!keep || keep(master, entry.column)) {
            add(master, entry.column, weight * entry.value);
          }
        }
      });
      entries = Row();
    }
  }
  rows_.resize(unknowns);
}

PetscMatrix LocalMatrix::to_petsc() {
  condense();
  const Halo& halo = space_.halo();
  struct Triplet {
    int row, column;
    double value;
  };
  std::vector<std::vector<Triplet>> outgoing(size_of(halo.comm()));
  for (int index = 0; index < static_cast<int>(rows_.size()); ++index) {
    const auto global = static_cast<int>(halo.to_global(index));
    for (Entry& entry : rows_[index]) {
      entry.column = static_cast<int>(halo.to_global(entry.column));
      if (index >= halo.owned()) {
        outgoing[halo.owner_of(global)].push_back({global, entry.column, entry.value});
      }
    }
  }
  for (const std::vector<Triplet>& triplets : send_to_ranks(halo.comm(), outgoing)) {
    for (const Triplet& triplet : triplets) {
      rows_[halo.to_local(triplet.row)].push_back({triplet.column, triplet.value});
    }
  }
  rows_.resize(halo.owned());
  std::vector<PetscInt> near_counts;
  std::vector<PetscInt> far_counts;
  for (Row& entries : rows_) {
    merge_entries(entries);
    near_counts.push_back(
        static_cast<PetscInt>(std::count_if(entries.begin(), entries.end(), [&](const Entry& e) {
          return e.column >= halo.first() && e.column < halo.first() + halo.owned();
        })));
    far_counts.push_back(static_cast<PetscInt>(entries.size()) - near_counts.back());
  }
  PetscMatrix matrix;
  check(MatCreateAIJ(halo.comm(), halo.owned(), halo.owned(), PETSC_DETERMINE, PETSC_DETERMINE, 0,
                     near_counts.data(), 0, far_counts.data(), matrix.out()));
  std::vector<PetscInt> columns;
  std::vector<double> values;
  auto global = static_cast<PetscInt>(halo.first());
  for (Row& entries : rows_) {
    columns.clear();
    values.clear();
    for (const Entry& entry : std::exchange(entries, {})) {
      columns.push_back(entry.column);
      values.push_back(entry.value);
    }
    check(MatSetValues(matrix, 1, &global, static_cast<PetscInt>(columns.size()), columns.data(),
                       values.data(), INSERT_VALUES));
    ++global;
  }
  rows_ = {};
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

PetscMatrix assemble_stiffness(const Space& space, const Coefficient& sigma) {
  const StageTimer timer("assembly");
  CellMatrix cell_matrix(space, sigma);
  LocalMatrix sum(space);
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    const std::vector<double>& matrix = cell_matrix.of(cell);
    const int* nodes = space.nodes(cell);
    const int size = space.coupled_nodes(cell);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) {
        if (matrix[i * size + j] != 0 || i == j) {
          sum.add(nodes[i], nodes[j], matrix[i * size + j]);
        }
      }
    }
  }
  return sum.to_petsc();
}

void ground_one_node(Mat matrix) {
  PetscVector diagonal;
  check(MatCreateVecs(matrix, diagonal.out(), nullptr));
  check(MatGetDiagonal(matrix, diagonal));
  PetscInt node = 0;
  double largest = 0;
  check(VecMax(diagonal, &node, &largest));
  PetscInt first = 0;
  PetscInt end = 0;
  check(MatGetOwnershipRange(matrix, &first, &end));
  if (node >= first && node < end) {
    check(MatSetValue(matrix, node, node, largest, ADD_VALUES));
  }
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

}  // namespace equipot
