// Raises the degree and refines the mesh until the results are as accurate as the user asked.
#pragma once

#include <mpi.h>

#include "equipot/base/share.h"
#include "equipot/model/case.h"
#include "equipot/model/results.h"
#include "equipot/solver/solver.h"
#include "equipot/study/error_estimate.h"

namespace equipot {

struct Discretisation {
  int refinement = 0;
  int degree = 0;
  int steps_before = 0;
  /// Every step has a mesh of its own, which `refinement` counts. Else that counts halvings of all cells.
  bool is_graded = false;
};

struct ProblemSize {
  double cells = 0;
  double unknowns = 0;
  double bytes = 0;               ///< For all ranks together.
  double bytes_on_each_rank = 0;  ///< What every rank adds to them, however many there are.
  double tasks = 1;               ///< That groups of ranks could share.
};

/// Studies start at a higher degree for a tighter tolerance, but at no more than this, which leaves the
/// estimate three more on the same mesh.
constexpr int highest_first_degree = Accuracy::highest_degree - 3;

/// The first degree for a smooth problem: one for each digit of the tolerance.
int first_degree_for(double tolerance);

/// A study's results as a function of the discretisation. All calls are collective.
class Approximation {
 public:
  virtual ~Approximation() = default;

  /// The degrees worth trying on one mesh. An estimate needs at least two.
  virtual std::pair<int, int> degrees() const = 0;
  /// Below 1 if every step has a new mesh, whose graded edges are shorter by this factor.
  virtual double shrinkage() const { return 1; }
  virtual Edges edges() const = 0;
  /// A forecast, made without building anything of that size.
  virtual ProblemSize size(const Discretisation& discretisation) = 0;
  /// Computes the results, fills in the report's solver, cells, unknowns and iterations, and returns the
  /// largest relative change from the results before, if there were any. A study with sources also fills in
  /// the change of each.
  virtual double compute(const Discretisation& discretisation, Report& report) = 0;
  /// The positions whose sources this rank has the changes and the errors of, here and in the report.
  virtual Share source_share() const { return Share(); }
  /// Each source's relative change from the results of two steps before, if the study keeps those.
  virtual std::vector<double> two_step_changes() const { return {}; }
  /// Lets the steps that follow refine more where the sources' errors are large.
  virtual void focus_on(const std::vector<double>& /*source_errors*/) {}
};

/// The first discretisation that converge() computes on.
Discretisation first_discretisation(const Approximation& approximation, const Accuracy& accuracy);

Discretisation next_discretisation(const Approximation& approximation, Discretisation step);

/// Leaves the approximation at its final results. Throws InputError if not even the first step fits in
/// memory.
Report converge(MPI_Comm comm, Approximation& approximation, const Case& input);

/// The solver's settings for one step. `automatic` is the kind to use unless the case names one.
SolverRequest solver_request(const Case& input, SolverKind automatic, const Discretisation& step);

}  // namespace equipot
