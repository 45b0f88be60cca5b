// The sensitivities of a log and its geometric factors, as all methods publish them.
#pragma once

#include <vector>

#include "equipot/model/case.h"
#include "equipot/model/results.h"

namespace equipot {

/// Each number is d ln(curve) / d ln(resistivity of a part).
struct SensitivityLog {
  /// With zeros, for the depths that the borehole's extras name. If they are many, `world` divides them.
  SensitivityLog(const Borehole& borehole, std::size_t field_depth, std::size_t curve_count, MPI_Comm world);

  bool holds(std::size_t depth) const { return share.holds(depth - first); }

  /// Of the mud, and then of each bed's rt and rxo, at a depth that it holds.
  double* materials_at(std::size_t depth, std::size_t curve) {
    return &values[((depth - first - share.first()) * curves + curve) * materials];
  }

  std::size_t field_index, first, end;  ///< Into Borehole::depths.
  std::size_t curves, materials;
  Share share;  ///< Of those depths.
  std::vector<double> values;

  /// At the field depth, each curve has a ring inside each radius and one beyond, and likewise layers of the
  /// formation above each level and below the last.
  std::vector<double> radii, levels;
  std::vector<std::vector<double>> rings, layers;
};

/// Collective. Those of electrodes add up to 1, and then the worst departure from that is reported too.
void publish_sensitivities(const SensitivityLog& log, const Borehole& borehole, const LengthUnit& unit,
                           Results& results);

}  // namespace equipot
