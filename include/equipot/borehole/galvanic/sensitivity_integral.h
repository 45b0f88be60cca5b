// The integral of grad u . sigma grad v for a reading, divided among the parts of the model. With v the
// adjoint potential, this is the sensitivity theorem of Geselowitz (1971).
#pragma once

#include <utility>
#include <vector>

#include "equipot/borehole/galvanic/logging_tool.h"

namespace equipot {

/// Each is d ln(reading) / d ln(resistivity of a part).
struct Sensitivities {
  std::vector<double> materials;  ///< Numbered as by Formation::material.
  std::vector<double> rings;      ///< All within the wall, and then each ring beyond it.
  std::vector<double> layers;     ///< Without the mud.
};

class SensitivityIntegral {
 public:
  /// The window must outlive it.
  explicit SensitivityIntegral(LogWindow& window);

  /// Collective.
  Sensitivities of(const LogReading& reading, const ReadingFields& fields) const;

 private:
  void find_admixtures();

  const LogWindow& window_;
  const Space& space_;
  Formation formation_;
  /// For each cell, the materials in it other than its own, with -d sigma / d ln(resistivity).
  std::vector<std::vector<std::pair<int, Tensor>>> admixtures_;
};

/// The layer that holds a depth on the hole's axis.
int layer_at(const BoreholeGrid& grid, double depth);

}  // namespace equipot
