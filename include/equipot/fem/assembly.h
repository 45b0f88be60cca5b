// Assembled stiffness matrices, each rank working on its own cells.
#pragma once

#include <functional>
#include <vector>

#include "equipot/fem/medium.h"
#include "equipot/fem/space.h"
#include "equipot/linalg/petsc_handles.h"

namespace equipot {

/// Sums entries over all the local nodes of a space.
class LocalMatrix {
 public:
  struct Entry {
    int column;
    double value;
  };
  using Row = std::vector<Entry>;  ///< Sorted by column.

  explicit LocalMatrix(const Space& space) : space_(space), rows_(space.local_size()) {}

  void add(int row, int column, double value);
  /// Moves the constrained nodes' entries to their masters and drops the Dirichlet nodes. Of the entries that
  /// come from constrained nodes, only those that `keep` accepts are formed.
  void condense(const std::function<bool(int row, int column)>& keep = {});
  Row& row(int index) { return rows_[index]; }

  /// Collective: condenses, and sums over the ranks. This matrix is left empty.
  PetscMatrix to_petsc();

 private:
  const Space& space_;
  std::vector<Row> rows_;
};

PetscMatrix assemble_stiffness(const Space& space, const Coefficient& sigma);

/// Makes the matrix of a pure Neumann problem regular by doubling its largest diagonal entry. For a
/// right-hand side that sums to zero, this only selects the solution that vanishes at that node.
void ground_one_node(Mat matrix);

}  // namespace equipot
