// [accuracy], [solver] and [output]: the keys that every kind of case has.
#include <fmt/format.h>

#include "equipot/input/readers.h"
#include "equipot/input/schema/limits.h"

namespace equipot::input {
namespace {

constexpr Key tolerance_key{"accuracy.tolerance", "number", "1e-3",
                            "The relative error wanted in every result: for each source, the 2-norm over the "
                            "sensors; for a log, each "
                            "reading. Mesh and degree are chosen to meet it. From 1e-12 to 0.5. For a head "
                            "of surfaces, tetrahedra or voxels the default is 1e-2."};
constexpr Key quantile_key{
    "accuracy.quantile", "number", "1",
    "The share of a head's sources that must meet the tolerance. A few "
    "sources in the folds of a cortex always converge last, so 0.95 saves much. From 0.5 to 1."};
constexpr Key degree_key{"accuracy.degree", "integer", Key::optional,
                         "Pins the degree of the elements, 1 to 8. The error is then not estimated."};
constexpr Key refinement_key{
    "accuracy.refinement", "integer", Key::optional,
    "Pins how often every cell is halved, 0 to 10. The error is then not estimated."};
constexpr Key solver_kind_key{
    "solver.kind", "text", "\"auto\"",
    "`auto`, `multigrid` (matrix-free), `dissection` (factors made from the cells' matrices; for boreholes), "
    "`amg` (assembled, with BoomerAMG) or `direct` (MUMPS)."};
constexpr Key solver_tolerance_key{
    "solver.tolerance", "number", Key::optional,
    "The relative true residual at which a solve stops. Without it, this follows `accuracy.tolerance`."};
constexpr Key max_iterations_key{"solver.max_iterations", "integer", "500",
                                 "A solve that needs more iterations fails."};
constexpr Key memory_limit_key{"solver.memory_limit", "number", Key::optional,
                               "GiB for all ranks together. Without it, what the machines have free."};
constexpr Key groups_key{
    "solver.groups", "integer", Key::optional,
    "Splits the ranks into this many groups, at most one for each rank. Each has its own mesh and solver, "
    "and takes a share of the right-hand sides, frequencies or depths."};
constexpr Key fields_key{"output.fields", "boolean", "true",
                         "Whether to write `fields.xdmf` and `fields.h5`."};

}  // namespace

KeyGroup settings_keys() {
  return {"Accuracy, solver and output",
          "",
          {tolerance_key, quantile_key, degree_key, refinement_key, solver_kind_key, solver_tolerance_key,
           max_iterations_key, memory_limit_key, groups_key, fields_key}};
}

void read_settings(const Entry& root, Case& result) {
  Accuracy& accuracy = result.accuracy;
  const bool has_own_default = accuracy.tolerance != Accuracy().tolerance;
  accuracy.tolerance =
      (has_own_default ? root.with_default(tolerance_key, fmt::format("{}", accuracy.tolerance))
                       : root[tolerance_key])
          .between(1e-12, 0.5);
  accuracy.quantile = root[quantile_key].between(0.5, 1);
  if (const Entry degree = root[degree_key]) {
    accuracy.degree = degree.integer(1, Accuracy::highest_degree);
  }
  if (const Entry refinement = root[refinement_key]) {
    accuracy.refinement = refinement.integer(0, limits::refinement);
  }

  SolverSettings& solver = result.solver;
  solver.kind = static_cast<SolverKind>(
      root[solver_kind_key].choice({"auto", "multigrid", "amg", "direct", "dissection"}));
  if (const Entry tolerance = root[solver_tolerance_key]) {
    solver.tolerance = tolerance.between(1e-16, 0.5);
  }
  solver.max_iterations = root[max_iterations_key].integer(1, 1'000'000);
  if (const Entry limit = root[memory_limit_key]) {
    constexpr double bytes_per_gibibyte = 1 << 30;
    solver.memory_limit = limit.positive() * bytes_per_gibibyte;
  }
  if (const Entry groups = root[groups_key]) {
    solver.groups = groups.integer(1, 1'000'000);
  }
  result.output.fields = root[fields_key].boolean();
}

}  // namespace equipot::input
