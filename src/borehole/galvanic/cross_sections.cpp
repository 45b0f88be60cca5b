#include "equipot/borehole/galvanic/cross_sections.h"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "equipot/base/parallel.h"
#include "equipot/model/radial_zones.h"

namespace equipot {
namespace {

/// Two cross-sections count as one if the logarithms of their gaps, and their reflection coefficients, agree
/// within this times the coarseness.
constexpr double similar_sections = 0.2;
/// At a higher contrast than this, the wall acts as an insulator or as metal.
constexpr double highest_wall_contrast = 1e6;

}  // namespace

double CrossSections::mud_resistivity(double depth) const {
  return model_.caliper.empty() ? wall_resistivity(depth) : caliper_at(model_.caliper, depth).mud_resistivity;
}

double CrossSections::wall_resistivity(double depth) const {
  const std::size_t index = bed_at(model_.beds, depth);
  const Bed& bed = model_.beds[index];
  const double wall = model_.caliper.empty() ? 0 : caliper_at(model_.caliper, depth).diameter / 2;
  if (const int zone =
          model_.zones.empty() ? -1 : radial_pieces(model_, index, depth, {wall, 2 * wall})[0].zone;
      zone >= 0) {
    return zone_resistivity(model_.zones[zone], wall);
  }
  return bed.invasion_radius > wall ? bed.rxo : std::sqrt(bed.rt * bed.rv);
}

std::vector<Section> CrossSections::choose(const BoreholeGrid& grid, const std::vector<double>& depths,
                                           double coarseness) const {
  const double similar = similar_sections * coarseness;
  std::map<std::pair<long, long>, Section> chosen;
  std::vector<Section> sections;
  for (const double depth : depths) {
    Section section{model_.tool.radius, grid.tool_x, grid.tool_y, 0, 1};
    double gap = 1;
    if (!model_.caliper.empty()) {
      section.hole_radius = caliper_at(grid.caliper, depth).diameter / 2;
      section.formation = std::clamp(mud_resistivity(depth) / wall_resistivity(depth),
                                     1 / highest_wall_contrast, highest_wall_contrast);
      gap = section.hole_radius - model_.tool.offset - model_.tool.radius;
    }
    const double reflection = (1 - section.formation) / (1 + section.formation);
    sections.push_back(
        chosen.try_emplace({std::lround(std::log(gap) / similar), std::lround(reflection / similar)}, section)
            .first->second);
  }
  return sections;
}

// Each rank takes an equal run of the pairs of a section and a wavenumber, since there may be fewer sections
// than ranks.
void CrossSections::compute(MPI_Comm comm, const std::vector<Section>& sections, const AngularModes& modes,
                            const std::vector<double>& wavenumbers) {
  std::vector<Section> missing;
  std::copy_if(sections.begin(), sections.end(), std::back_inserter(missing),
               [&](const Section& section) { return responses_.try_emplace(key_of(section)).second; });
  const int count = modes.count(highest_angular_order);
  const std::size_t waves = wavenumbers.size();
  const std::size_t pairs = missing.size() * waves;
  std::vector<double> own;
  const auto [start, end] = equal_run(comm, pairs);
  for (std::size_t pair = start; pair < end; pair += waves - pair % waves) {
    const std::size_t first = pair % waves;
    for (const Eigen::MatrixXd& matrix : section_response(missing[pair / waves], modes, count, wavenumbers,
                                                          first, std::min(waves, first + end - pair))) {
      own.insert(own.end(), matrix.data(), matrix.data() + matrix.size());
    }
  }
  const std::vector<double> all = gather_to_all(comm, own);
  for (std::size_t pair = 0; pair < pairs; ++pair) {
    responses_[key_of(missing[pair / waves])].emplace_back(
        Eigen::MatrixXd::Map(&all[pair * count * count], count, count));
  }
}

std::vector<Eigen::MatrixXd> CrossSections::response(const Section& section, int count) const {
  const std::vector<Eigen::MatrixXd>& stored = responses_.at(key_of(section));
  std::vector<Eigen::MatrixXd> response;
  response.reserve(stored.size());
  for (const Eigen::MatrixXd& matrix : stored) {
    response.emplace_back(matrix.topLeftCorner(count, count));
  }
  return response;
}

}  // namespace equipot
