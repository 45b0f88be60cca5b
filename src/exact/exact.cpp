#include "equipot/exact/exact.h"

#include "equipot/base/error.h"
#include "equipot/exact/shell_series.h"

namespace equipot {

Results exact_solution(const Case& problem) {
  Results results;
  if (const auto* shells = std::get_if<Shells>(&problem.geometry)) {
    results = exact_shell_potentials(problem, *shells);
  } else {
    throw InputError("geometry.kind: this geometry has no analytic solution; use `equipot run`");
  }
  results.report.solver = "exact";
  return results;
}

}  // namespace equipot
