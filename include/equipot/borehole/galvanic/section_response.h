// The response of a mandrel in a hole that does not change with depth, wavenumber by wavenumber.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "equipot/borehole/galvanic/band_basis.h"

namespace equipot {

/// Mud of conductivity 1 between the mandrel and the wall, and a uniform formation beyond.
struct Section {
  double mandrel_radius = 0;
  double tool_x = 0, tool_y = 0;
  double hole_radius = 0;  ///< 0 for no hole; the formation's conductivity then does not count.
  double formation = 1;
};

/// For the rising wavenumbers k from `first` to `end`, modes x modes: the reading of one angular mode on the
/// mandrel when another feeds exp(j k z) amperes a metre. Solves -div(sigma grad u) + k^2 sigma u = 0 by
/// finite elements on the cross-section, on this rank alone. The mesh is the same for any part of the
/// wavenumbers.
std::vector<Eigen::MatrixXd> section_response(const Section& section, const AngularModes& modes, int count,
                                              const std::vector<double>& wavenumbers, std::size_t first,
                                              std::size_t end);

}  // namespace equipot
