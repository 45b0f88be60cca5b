#include "equipot/head/eeg/electrode_sketch.h"

#include <algorithm>

#include "equipot/head/meshed_head.h"

namespace equipot {

bool is_worth_sketching(const Case& input, bool subtracts_sources) {
  // The sketches come on top of one solve for each electrode at the end, and so must be much smaller.
  constexpr std::size_t least_saving = 3;
  const std::size_t electrodes = input.electrodes.sensors.size();
  const std::size_t sources = input.dipoles.source_count();
  // The sketch is solved by reciprocity. Subtracted sources do not give the same that way as by their own
  // solves.
  const bool takes_the_fewer = has_spherical_dipoles(input) || (!subtracts_sources && sources <= electrodes);
  const bool is_large = takes_the_fewer ? std::min(electrodes, sources) > sketch_loads
                                        : electrodes >= least_saving * sketch_loads &&
                                              (sources > electrodes || !subtracts_sources);
  return is_large && input.points.empty() && input.frequencies.empty() && !input.accuracy.is_pinned();
}

std::vector<double> sketch_currents(const Electrodes& electrodes) {
  std::vector<double> currents = sketch_signs(electrodes.sensors);
  // The transpose of the reference: each load's net current returns through it.
  if (electrodes.reference == Electrodes::Reference::average) {
    apply_reference(electrodes, currents.data(), sketch_loads);
  } else {
    const std::vector<double> fed = currents;
    const std::vector<std::size_t> returns = electrodes.reference_set();
    for (const std::size_t electrode : returns) {
      for (std::size_t k = 0; k < fed.size(); ++k) {
        currents[electrode * sketch_loads + k % sketch_loads] -= fed[k] / static_cast<double>(returns.size());
      }
    }
  }
  return currents;
}

Array sketch_of(const Electrodes& electrodes, const Share& share, std::vector<double>& potentials) {
  const std::vector<double> currents = sketch_currents(electrodes);
  const double* own = &currents[share.first() * sketch_loads];
  Array sketch = combine_rows({own, own + share.size() * sketch_loads}, potentials);
  sum_in_place(share.comm(), sketch.real);
  return sketch;
}

}  // namespace equipot
