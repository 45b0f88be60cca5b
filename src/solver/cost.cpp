#include "equipot/solver/cost.h"

#include <cmath>

namespace equipot {

double forecast_unknowns(const SolverLoad& load) {
  if (load.long_mesh) {
    return load.long_mesh->unknowns;
  }
  const double cells_per_vertex =
      load.cell.shape == CellShape::cube ? 1 : (load.cell.dimension == 3 ? 5.6 : 2);
  return load.cells / cells_per_vertex * std::pow(load.degree, load.cell.dimension);
}

// The constants are fitted to measured peaks; docs/cluster.md gives the method.
double forecast_bytes(const SolverLoad& load) {
  const double unknowns = forecast_unknowns(load);
  const bool solid = load.cell.dimension == 3;
  const double p = load.degree;
  const double parts = load.is_complex ? 2 : 1;
  const double mesh = load.cells * (load.cell.shape == CellShape::cube ? 900 : 300);
  const double blocks = unknowns * load.lanes * 16;
  const double row_entries =
      solid ? (load.cell.shape == CellShape::cube ? 3 * p * p + 12 * p + 4 : 3 * p * p + 5 * p + 7)
            : (p + 2) * (p + 2);
  const double matrix = unknowns * row_entries * 36 * parts * parts;
  switch (load.kind) {
    case SolverKind::direct: {
      // The fill of a row grows with the width of the mesh.
      const double fill = load.cell.shape == CellShape::cube ? 20 : 12;
      const double width = load.long_mesh ? std::sqrt(load.long_mesh->section_nodes) : std::cbrt(unknowns);
      const double factor = solid ? fill * unknowns * width : 5 * unknowns * std::log2(unknowns + 2);
      return mesh + 4 * blocks + matrix + 12 * factor * (load.is_complex ? 5.5 : 1);
    }
    case SolverKind::dissection: {
      if (!solid) {
        return mesh + 4 * blocks + unknowns * (60 + 40 * p) * std::log2(unknowns + 2) / 4;
      }
      // The factors, and the few largest fronts.
      const double section = load.long_mesh ? load.long_mesh->section_nodes : 2 * std::pow(unknowns, 2.0 / 3);
      return mesh + blocks + 215 * unknowns * std::sqrt(section) + 150 * section * section;
    }
    case SolverKind::amg:
      return mesh + 2 * blocks + 1.3 * matrix;
    default: {
      const double repeats = std::pow(1 + 1 / p, load.cell.dimension);  // How often a node occurs in cells.
      const bool assembled = load.degree == 1 || load.cell.shape == CellShape::simplex;
      const double operators = assembled ? matrix / parts : unknowns * (100 + repeats * (60 + 50 * parts));
      return mesh + blocks + operators + unknowns * load.lanes * (load.is_complex ? 150 : 60);
    }
  }
}

}  // namespace equipot
