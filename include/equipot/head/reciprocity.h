// Helmholtz's reciprocity, as Rush and Driscoll (1969) apply it to the EEG: if unit current through a sensor
// makes the potential w, a dipole q at x gives that sensor q . grad w(x).
#pragma once

#include <vector>

#include "equipot/fem/sphere_probes.h"
#include "equipot/model/case.h"

namespace equipot {

/// This rank's share of q . grad w, with a row for each source. `positions` are the dipoles' in the mesh.
BatchReadings read_dipoles(const Space& space, const Dipoles& dipoles, const SphereProbes& positions,
                           const NodalBatch& potentials);

}  // namespace equipot
