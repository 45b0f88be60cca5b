// The lines, or planes, of nodes that Mesh::thin_axes joins, and the stiffness within each. A line that
// crosses ranks is gathered whole on one of them.
#pragma once

#include <vector>

#include "equipot/fem/operators.h"

namespace equipot {

/// One triangle of a line's matrix has these, counted from its first node. Repeats add up.
struct LineEntry {
  int row, column;
  double value;
};

struct Lines {
  Halo halo;                ///< Its ghosts are the other ranks' nodes on this rank's lines.
  std::vector<int> nodes;   ///< Line by line.
  std::vector<int> starts;  ///< Of each line's nodes, and the end of the last.
  std::vector<double> diagonal;
  std::vector<std::vector<LineEntry>> entries;  ///< Below the diagonal.
};

/// Collective. `family` picks the first or the second choice of thin axes. Along the other axes only the
/// diagonal is kept, and mixed derivatives are left out, which keeps the matrices positive definite.
template <typename Number>
Lines gather_lines(const CellOperator<Number>& stiffness, unsigned family);

}  // namespace equipot
