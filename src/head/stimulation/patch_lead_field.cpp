#include "equipot/head/stimulation/patch_lead_field.h"

#include <utility>

#include "equipot/fem/batch.h"
#include "equipot/head/head_size.h"
#include "equipot/head/induced_field.h"
#include "equipot/model/stimulation.h"

namespace equipot {

PatchLeadField::PatchLeadField(const Case& input, Tasks& tasks)
    : dipoles_(input.dipoles),
      tasks_(tasks),
      patches_(input.stimulation->patches.size()),
      share_(share_positions(input, count_patch_numbers(input), tasks.world())) {}

double PatchLeadField::compute(const Discretisation& step, int series,
                               const std::function<std::vector<double>(std::size_t)>& read) {
  const std::size_t sources = dipoles_.sources_at_each() * share_.size();
  const Array before = std::exchange(voltages_, Array({patches_, sources}));
  const auto solve = [&](std::size_t batch, Report& /*figures*/) { return read(batch); };
  const auto take = [&](std::size_t batch, const std::vector<double>& packed) {
    BatchReadings::unpack(packed, sources, Batch(patches_, false, batch),
                          [&](std::size_t source, std::size_t patch, Complex voltage) {
                            voltages_.set(patch * sources + source, voltage);
                          });
  };
  Report ignored;
  tasks_.run({step, "batches of patches", Batch::count(patches_, false), solve, take, false, series, share_},
             ignored);
  double gap = 0;
  double size = 0;
  for (std::size_t k = 0; k < before.size(); ++k) {
    gap += std::pow(voltages_.real[k] - before.real[k], 2);
    size += std::pow(voltages_.real[k], 2);
  }
  gap = share_.sum(gap);
  return relative_change(std::sqrt(gap), std::sqrt(share_.sum(size)));
}

void PatchLeadField::publish(Results& results) {
  voltages_.shape = {patches_, share_.size()};
  if (dipoles_.is_lead_field()) {
    voltages_.shape.push_back(3);
  }
  share_.mark(voltages_, 1);
  results.datasets.push_back(dipoles_.is_lead_field()
                                 ? Dataset{"/patches/leadfield", "V/(A m)", std::move(voltages_)}
                                 : Dataset{"/patches/potential", "V", std::move(voltages_)});
}

}  // namespace equipot
