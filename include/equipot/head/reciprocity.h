// Helmholtz's reciprocity, as Rush and Driscoll (1969) apply it to the EEG: if unit current through a sensor
// makes the potential w, a dipole q at x gives that sensor q . grad w(x).
#pragma once

#include "equipot/fem/sphere_probes.h"
#include "equipot/model/case.h"

namespace equipot {

/// This rank's share of q . grad w, with a row for each source at the positions that it touches.
BatchReadings read_dipoles(const Space& space, const Dipoles& dipoles, const SphereProbes& positions,
                           const NodalBatch& potentials);

}  // namespace equipot
