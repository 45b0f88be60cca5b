// Integrals over whole cells and faces: loads from densities, and a solution at the quadrature points.
#pragma once

#include <functional>
#include <map>
#include <vector>

#include "equipot/fem/box_rule.h"
#include "equipot/fem/particular.h"
#include "equipot/fem/probes.h"

namespace equipot {

/// In place of a face's number: the cell itself.
constexpr int whole_cell = -1;

BoxRule rule_for(const Mesh& mesh, int cell, int face, int points_per_axis);

/// The load of the test function v is the integral of density v + flux . grad v.
struct LoadTerm {
  Complex density;
  Vector3<Complex> flux;
};

/// Adds the integral over a cell, or over one of its faces.
void add_integral(const Space& space, int cell, int face,
                  const std::function<LoadTerm(const QuadraturePoint&)>& term, const Load& load);

/// A single finite-element function, real or complex, at the points of Gauss rules.
class RuleSampler {
 public:
  struct Sample {
    QuadraturePoint point;
    FieldValue<Complex> u;
  };

  RuleSampler(const Space& space, const Block<double>& solution, int points_per_axis)
      : space_(space), solution_(solution), points_per_axis_(points_per_axis) {}

  /// Valid until the next call.
  const std::vector<Sample>& on(int cell, int face);

 private:
  const SparseRows<double>& table(int face, const BoxRule& rule);

  const Space& space_;
  const Block<double>& solution_;
  int points_per_axis_;
  std::map<int, SparseRows<double>>
      tables_;  // By face, four rows for each point: value and reference gradient.
  std::vector<Sample> samples_;
  Block<double> nodal_, values_;
};

/// A single function at this rank's points, in the order of their indices.
std::vector<FieldValue<Complex>> read_field_values(const Space& space, std::vector<LocatedPoint> points,
                                                   const Block<double>& solution);

/// Collective: the root mean square of the nodal values. It is no norm, but serves as a measure of their
/// size.
double root_mean_square(const Space& space, const Block<double>& solution);

}  // namespace equipot
