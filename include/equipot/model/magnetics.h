// The coils around a head: the sensors of MEG, or the one coil of TMS. SI units.
//
// The two are reciprocal (Heller and van Hulsteyn 1992). So the points at which a TMS field is wanted are
// kept as the positions of a lead field, in Case::dipoles, and get the same cells and probes.
#pragma once

#include <vector>

#include "equipot/model/case.h"
#include "equipot/model/coil.h"
#include "equipot/model/results.h"

namespace equipot {

/// The point of the scalp that is nearest to a magnetic dipole. The load varies there over lengths like the
/// gap.
struct Footprint {
  Vec3 position;
  double gap = 0;
};

struct Magnetics {
  std::vector<Coil> coils;
  std::vector<Footprint> footprints;
  /// What the rows of the results stand for: each MEG sensor with its first point, or the points of TMS.
  std::vector<Sensor> rows;
  double current_rate = 0;  ///< Of TMS, in A/s.
};

inline bool has_meg(const Case& input) {
  return input.magnetics && input.study == StudyKind::eeg;
}

inline std::vector<Footprint> footprints_of(const Case& input) {
  return input.magnetics ? input.magnetics->footprints : std::vector<Footprint>();
}

/// Adds /meg/leadfield or /meg/field. The lead field is sensors x positions x 3.
void publish_meg(const Dipoles& dipoles, Array lead_field, Results& results);
/// Adds /points/electric_field. `lead_field` is A + grad u for one ampere, in points x 3.
void publish_tms(const Magnetics& magnetics, Array lead_field, Results& results);
/// The dataset that one of those two added, or null.
const Dataset* magnetic_dataset(const Case& input, const Results& results);

}  // namespace equipot
