// Raises the degree, and then refines, until the results are as accurate as the user asked.
#pragma once

#include <mpi.h>

#include "equipot/model/case.h"
#include "equipot/model/results.h"
#include "equipot/solver/solver.h"

namespace equipot {

struct Discretisation {
  int refinement = 0;
  int degree = 0;
  int steps_before = 0;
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

/// Lines on which the field is singular, so that the error falls only as a power of the resolution.
enum class Edges {
  none,
  mild,   ///< Where beds meet a wall. They add little, and that falls at least as the square of the degree.
  rough,  ///< Of facets, voxels, patches or bodies. They decide the error.
};

/// A study's results as a function of the discretisation. All calls are collective.
class Approximation {
 public:
  virtual ~Approximation() = default;

  /// The degrees worth trying on one mesh. An estimate needs at least two.
  virtual std::pair<int, int> degrees() const = 0;
  virtual Edges edges() const = 0;
  /// A forecast, made without building anything of that size.
  virtual ProblemSize size(const Discretisation& discretisation) = 0;
  /// Computes the results, fills in the report's solver, cells, unknowns and iterations, and returns the
  /// largest relative change from the results before, if there were any.
  virtual double compute(const Discretisation& discretisation, Report& report) = 0;
};

/// The first discretisation that converge() computes on.
Discretisation first_discretisation(const Approximation& approximation, const Accuracy& accuracy);

/// Leaves the approximation at its final results. Throws InputError if not even the first step fits in
/// memory.
Report converge(MPI_Comm comm, Approximation& approximation, const Case& input);

/// The error of the last of a sequence of results, from the changes between successive ones.
double estimate_error(const std::vector<double>& changes);

/// The same where edges let the error fall only as a power of the resolution, of
/// which there is one for each result.
double estimate_algebraic_error(const std::vector<double>& changes, const std::vector<double>& resolutions,
                                double least_order);

/// The solver's settings for one step. `automatic` is the kind to use unless the case names one.
SolverRequest solver_request(const Case& input, SolverKind automatic, const Discretisation& step);

}  // namespace equipot
