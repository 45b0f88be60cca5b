#include "equipot/borehole/sensitivity_results.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace equipot {
namespace {

Dataset length_dataset(const std::string& path, const std::vector<double>& metres, const LengthUnit& unit) {
  Array lengths({metres.size()});
  std::transform(metres.begin(), metres.end(), lengths.real.begin(),
                 [&](double x) { return x / unit.metres; });
  return {path, unit.name, std::move(lengths)};
}

/// The last part of each curve reaches to infinity, and is left out.
Array running_sums(const std::vector<std::vector<double>>& curves, std::size_t count) {
  Array sums({curves.size(), count});
  for (std::size_t k = 0; k < curves.size(); ++k) {
    std::partial_sum(curves[k].data(), curves[k].data() + count, sums.real.data() + k * count);
  }
  return sums;
}

}  // namespace

SensitivityLog::SensitivityLog(const Borehole& borehole, std::size_t field_depth, std::size_t curve_count,
                               MPI_Comm world)
    : field_index(field_depth),
      first(borehole.extras.sensitivities == LogExtras::Depths::all ? 0 : field_depth),
      end(borehole.extras.sensitivities == LogExtras::Depths::all ? borehole.depths.size() : field_depth + 1),
      curves(curve_count),
      materials(1 + 2 * borehole.beds.size()),
      share(share_results(end - first, (end - first) * curves * materials, world)),
      values(share.size() * curves * materials, 0.0),
      rings(curves),
      layers(curves) {}

void publish_sensitivities(const SensitivityLog& log, const Borehole& borehole, const LengthUnit& unit,
                           Results& results) {
  const std::size_t beds = borehole.beds.size();
  Array mud({log.share.size(), log.curves});
  Array rt({log.share.size(), log.curves, beds});
  Array rxo = rt;
  double sum_error = 0;
  for (std::size_t row = 0; row < mud.size(); ++row) {
    const double* materials = &log.values[row * log.materials];
    mud.real[row] = materials[0];
    for (std::size_t bed = 0; bed < beds; ++bed) {
      rt.real[row * beds + bed] = materials[2 * bed + 1];
      rxo.real[row * beds + bed] = materials[2 * bed + 2];
    }
    sum_error = std::max(sum_error, std::abs(std::accumulate(materials, materials + log.materials, -1.0)));
  }
  sum_error = max_over(log.share.comm(), sum_error);
  for (Array* array : {&mud, &rt, &rxo}) {
    log.share.mark(*array, 0);
  }
  std::vector<Dataset>& all = results.datasets;
  all.push_back(length_dataset("/geometric_factors/radius", log.radii, unit));
  all.push_back({"/geometric_factors/radial", "1", running_sums(log.rings, log.radii.size())});
  all.push_back(length_dataset("/geometric_factors/depth", log.levels, unit));
  all.push_back({"/geometric_factors/vertical", "1", running_sums(log.layers, log.levels.size())});
  all.push_back(length_dataset("/sensitivity/depth",
                               {borehole.depths.data() + log.first, borehole.depths.data() + log.end}, unit));
  all.push_back({"/sensitivity/mud", "1", std::move(mud)});
  all.push_back({"/sensitivity/rt", "1", std::move(rt)});
  all.push_back({"/sensitivity/rxo", "1", std::move(rxo)});
  if (!borehole.tool.coils) {
    results.report.figures.emplace_back("sensitivity_sum_error", sum_error);
  }
}

}  // namespace equipot
