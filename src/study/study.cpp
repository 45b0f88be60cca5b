#include "equipot/study/study.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "equipot/base/assert.h"
#include "equipot/base/log.h"
#include "equipot/input/schema/units.h"
#include "equipot/model/real_head.h"

namespace equipot {

namespace {

void publish_source_errors(const Case& input, const Share& share, const Report& report, Results& results) {
  const std::vector<double>& errors = report.source_errors;
  if (errors.empty()) {
    return;
  }
  const Dipoles& dipoles = input.dipoles;
  const bool is_tms = input.study == StudyKind::tms;
  const std::size_t each = is_tms ? 1 : dipoles.sources_at_each();
  Array array(each > 1 ? std::vector{share.size(), each} : std::vector{share.size()});
  EQUIPOT_ASSERT(array.size() == errors.size());
  array.real = errors;
  share.mark(array, 0);
  results.datasets.push_back(
      {is_tms ? "/points/estimated_error" : "/dipoles/estimated_error", "1", std::move(array)});

  MPI_Comm comm = share.comm();
  const double median = quantile_of(errors, 0.5, comm);
  const double most = quantile_of(errors, 0.95, comm);
  const auto own = std::max_element(errors.begin(), errors.end());
  const double largest = max_over(comm, *own);
  const std::size_t own_source = share.first() * each + (own - errors.begin());
  const auto worst =
      static_cast<std::size_t>(min_over(comm, *own < largest ? HUGE_VAL : static_cast<double>(own_source)));
  log_line(fmt::format(
      "Estimated errors of the {0}s: median {1:.1e}, 95th percentile {2:.1e}, worst {3:.1e} for {0} {4} at "
      "{5}",
      is_tms ? "point" : "source", median, most, largest, worst + 1,
      input::shown(is_tms ? dipoles.positions[worst] : dipoles.source_position(worst), input.length_unit)));
  results.report.figures.insert(results.report.figures.end(), {{"estimated_error_median", median},
                                                               {"estimated_error_p95", most},
                                                               {"estimated_error_worst", largest}});
}

void publish_anatomy(const Case& input, const Report& report, Results& results) {
  const auto* anatomy = std::get_if<Anatomy>(&input.geometry);
  if (anatomy == nullptr) {
    return;
  }
  if (report.estimated_error) {
    log_line(
        "The estimate covers the solution in this anatomy, and not how well the segmentation matches the "
        "person.");
  }
  if ((*anatomy)->smoothing) {
    const Smoothing& smoothing = *(*anatomy)->smoothing;
    auto& figures = results.report.figures;
    figures.emplace_back("interface_move_rms", smoothing.typical_move() / input.length_unit.metres);
    figures.emplace_back("interface_move_max", smoothing.largest_move / input.length_unit.metres);
    for (std::size_t material = 0; material < smoothing.volumes.size(); ++material) {
      if (smoothing.volumes[material] > 0) {
        figures.emplace_back("volume_change_" + input.materials[material].name,
                             smoothing.gains[material] / smoothing.volumes[material]);
      }
    }
  }
}

}  // namespace

Results compute_results(MPI_Comm comm, Study& study, const Case& input) {
  Report report = converge(comm, study, input);
  Results results = study.finish();
  publish_source_errors(input, study.source_share(), report, results);
  publish_anatomy(input, report, results);
  report.figures = std::move(results.report.figures);
  results.report = std::move(report);
  return results;
}

Results gathered(MPI_Comm comm, Results results) {
  gather_parts(comm, results.electrodes);
  gather_parts(comm, results.points);
  for (Dataset& dataset : results.datasets) {
    gather_parts(comm, dataset.values);
  }
  return results;
}

}  // namespace equipot
