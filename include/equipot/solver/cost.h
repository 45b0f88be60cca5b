// Forecasts of the solvers' memory.
#pragma once

#include <optional>

#include "equipot/mesh/element.h"
#include "equipot/model/case.h"

namespace equipot {

/// A borehole's mesh, which is much longer than wide.
struct LongMesh {
  double unknowns = 0;
  double section_nodes = 0;
};

struct SolverLoad {
  SolverKind kind = SolverKind::multigrid;
  ReferenceCell cell;
  double cells = 0;
  int degree = 1;
  int lanes = 1;
  bool is_complex = false;
  std::optional<LongMesh> long_mesh{};
};

/// Of a large mesh, whose boundary hardly counts.
double forecast_unknowns(const SolverLoad& load);

/// The peak over all ranks together, with mesh, spaces and blocks, but without the empty program.
double forecast_bytes(const SolverLoad& load);

}  // namespace equipot
