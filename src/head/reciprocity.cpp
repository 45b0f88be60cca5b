#include "equipot/head/reciprocity.h"

namespace equipot {

// w is smooth in the source's tissue right up to its interfaces, so there is nothing to subtract at x.
BatchReadings read_dipoles(const Space& space, const Dipoles& dipoles, const SphereProbes& positions,
                           const NodalBatch& potentials) {
  BatchReadings gradients = positions.read_gradients(space, potentials);
  const std::vector<int>& touched = positions.touched();
  const Batch& batch = potentials.batch();
  if (dipoles.is_lead_field()) {
    return gradients;
  }
  BatchReadings values(touched.size(), batch);
  for (std::size_t row = 0; row < touched.size(); ++row) {
    for (std::size_t k = batch.first(); k < batch.end(); ++k) {
      const Vector3<Complex> gradient(gradients.at(3 * row, k), gradients.at(3 * row + 1, k),
                                      gradients.at(3 * row + 2, k));
      values.add(row, k, dot(dipoles.moments[touched[row]], gradient));
    }
  }
  return values;
}

}  // namespace equipot
