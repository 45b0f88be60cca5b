// A cell's level is the number of doublings of the hole's radius in its distance from the electrodes. From
// level to level, runs of beds that are thin for that distance lose more of their boundaries.
#include "equipot/borehole/bedding_planes.h"

#include <algorithm>
#include <numeric>

#include "equipot/mesh/divisions.h"

namespace equipot {
namespace {

constexpr int highest_cut_level = 30;

std::vector<CuttingPlanes::Plane> bed_planes(const Borehole& borehole, const BoreholeGrid& grid) {
  const double cosine = std::cos(borehole.dip);
  std::vector<CuttingPlanes::Plane> planes;
  for (std::size_t k = 1; k < borehole.beds.size(); ++k) {
    planes.push_back({borehole.beds[k].top * cosine, -1});
  }
  std::vector<std::size_t> kept(planes.size());
  std::iota(kept.begin(), kept.end(), 0);
  for (int level = 0; level <= highest_cut_level; ++level) {
    std::vector<double> heights(kept.size());
    std::transform(kept.begin(), kept.end(), heights.begin(),
                   [&](std::size_t k) { return planes[k].height; });
    std::vector<std::size_t> fewer = thin_out(heights, [&](double height) {
      const double distance =
          std::max(std::ldexp(grid.narrowest, level), grid.fine.distance(height / cosine) * cosine);
      return grid.laminate_share * distance * std::sqrt(1 + distance / grid.weighty_distance);
    });
    for (std::size_t& index : fewer) {
      index = kept[index];
      planes[index].level = level;
    }
    kept = std::move(fewer);
  }
  return planes;
}

}  // namespace

int cut_level(const BoreholeGrid& grid, const GridPlace& place) {
  if (!grid.caliper.empty() && place.ring < grid.mud_rings() - 1) {
    return CuttingPlanes::uncut;  // Kinks on the wall reach into the mud beside it alone.
  }
  const int outer = place.ring - grid.mud_rings();
  const double across = outer < 1 ? grid.narrowest : grid.radii[outer - 1];
  const double along =
      std::max({0.0, grid.cuts[place.layer] - grid.fine.to, grid.fine.from - grid.cuts[place.layer + 1]});
  return std::clamp(std::ilogb(std::hypot(across, along) / grid.narrowest), 0, highest_cut_level);
}

CuttingPlanes bedding_planes(const Borehole& borehole, const BoreholeGrid& grid) {
  const auto level = [&grid](const Mesh& mesh, int cell) {
    return cut_level(grid, GridPlace::decode(grid, mesh.material(cell)));
  };
  // So the loads on a mandrel need not know of the cut cells.
  const auto shared_face = [&grid, has_mandrel = borehole.tool.radius > 0](const Mesh& mesh, int cell) {
    return has_mandrel ? mandrel_face(grid, mesh, cell) : -1;
  };
  return {
      {std::sin(borehole.dip), 0, std::cos(borehole.dip)}, bed_planes(borehole, grid), level, shared_face};
}

}  // namespace equipot
