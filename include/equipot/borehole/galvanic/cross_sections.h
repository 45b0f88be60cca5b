// The cross-sections that a mandrel's short waves see along a log: which one stands for each depth, and their
// responses, which are computed once.
#pragma once

#include <mpi.h>

#include <Eigen/Core>
#include <map>
#include <utility>
#include <vector>

#include "equipot/borehole/borehole_grid.h"
#include "equipot/borehole/galvanic/section_response.h"

namespace equipot {

class CrossSections {
 public:
  /// The highest m of cos(m phi) that a response can have.
  static constexpr int highest_angular_order = 12;

  /// The borehole must outlive it.
  explicit CrossSections(const Borehole& borehole) : model_(borehole) {}

  /// The resistivity that a cross-section's conductivity of 1 stands for: the mud's, or without a hole the
  /// bed's.
  double mud_resistivity(double depth) const;

  /// The cross-section at each measuring depth, where focusing is decided. Similar ones share the first of
  /// them; see GridRequest::coarseness.
  std::vector<Section> choose(const BoreholeGrid& grid, const std::vector<double>& depths,
                              double coarseness) const;
  /// Whether two of those are the same.
  static bool are_same(const Section& one, const Section& other) { return key_of(one) == key_of(other); }

  /// Collective: computes the responses that are not known yet, with all the modes that any step uses. The
  /// ranks, the modes and the wavenumbers must be the same in every call.
  void compute(MPI_Comm comm, const std::vector<Section>& sections, const AngularModes& modes,
               const std::vector<double>& wavenumbers);
  /// Of one of those, for the first `count` modes: see section_response().
  std::vector<Eigen::MatrixXd> response(const Section& section, int count) const;

 private:
  using Key = std::pair<double, double>;

  static Key key_of(const Section& section) { return {section.hole_radius, section.formation}; }
  double wall_resistivity(double depth) const;

  const Borehole& model_;
  std::map<Key, std::vector<Eigen::MatrixXd>> responses_;
};

}  // namespace equipot
