#include "equipot/head/reciprocity.h"

namespace equipot {

// w is smooth in the source's tissue right up to its interfaces, so there is nothing to subtract at x.
BatchReadings read_dipoles(const Space& space, const Dipoles& dipoles, const SphereProbes& positions,
                           const NodalBatch& potentials) {
  BatchReadings gradients = positions.read_gradients(space, potentials);
  if (dipoles.is_lead_field()) {
    return gradients;
  }
  const Batch& batch = potentials.batch();
  BatchReadings values(dipoles.source_count(), batch);
  for (std::size_t source = 0; source < dipoles.source_count(); ++source) {
    for (std::size_t k = batch.first(); k < batch.end(); ++k) {
      const Vector3<Complex> gradient(gradients.at(3 * source, k), gradients.at(3 * source + 1, k),
                                      gradients.at(3 * source + 2, k));
      values.add(source, k, dot(dipoles.moments[source], gradient));
    }
  }
  return values;
}

}  // namespace equipot
