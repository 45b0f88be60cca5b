// Forecasts of the solvers' memory.
#pragma once

#include "equipot/mesh/element.h"
#include "equipot/model/case.h"

namespace equipot {

struct SolverLoad {
  SolverKind kind = SolverKind::multigrid;
  ReferenceCell cell;
  double cells = 0;
  int degree = 1;
  int lanes = 1;
  bool is_complex = false;
  double section_cells = 0;  ///< Across a long mesh; 0 for a round one.
};

/// Of a large mesh, whose boundary hardly counts.
double forecast_unknowns(const SolverLoad& load);

/// The peak over all ranks together, with mesh, spaces and blocks, but without the empty program.
double forecast_bytes(const SolverLoad& load);

}  // namespace equipot
