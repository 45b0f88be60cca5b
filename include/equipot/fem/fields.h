// Samples a solution for ParaView.
#pragma once

#include <functional>
#include <utility>
#include <vector>

#include "equipot/fem/subtraction.h"
#include "equipot/model/results.h"

namespace equipot {

struct FieldRequest {
  std::vector<const Subtraction*> particular;  ///< Added to the finite-element solution.
  std::function<int(int cell)> material;
  std::function<bool(int cell)> is_shown;  ///< Empty shows every cell.
};

/// Collective. Takes the first solution of the block. Cubes are divided so that curved cells look curved. In
/// a complex medium each array has a second one, NAME_imaginary.
FieldSamples sample_fields(const Space& space, const Medium& medium, const Block<double>& solution,
                           const FieldRequest& request);

}  // namespace equipot
