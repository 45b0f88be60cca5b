#include "equipot/borehole/formation.h"

#include <algorithm>

namespace equipot {
namespace {

/// A smaller part of a cell is rounding.
constexpr double sliver = 1e-9;

/// Thin layers with a common normal. The normal current and the tangential field are continuous across them,
/// and the quantities that are summed here are linear in those.
class Laminate {
 public:
  explicit Laminate(const Vec3& normal) : normal_(normal) {}

  void add(double fraction, const Tensor& sigma) {
    const Vec3 flux = sigma * normal_;
    const double across = dot(normal_, flux);
    resistivity_ += fraction / across;
    tilt_ = tilt_ + flux * (fraction / across);
    along_ = sum(sum(along_, fraction, sigma), -fraction / across, outer(flux));
  }

  Tensor tensor() const { return sum(along_, 1 / resistivity_, outer(tilt_)); }

 private:
  static Tensor outer(const Vec3& v) { return Tensor::uniaxial(v, 1, 0); }
  static Tensor sum(const Tensor& a, double f, const Tensor& b) {
    return {a.xx + f * b.xx, a.yy + f * b.yy, a.zz + f * b.zz,
            a.xy + f * b.xy, a.xz + f * b.xz, a.yz + f * b.yz};
  }

  Vec3 normal_;
  double resistivity_ = 0;
  Vec3 tilt_;
  Tensor along_;
};

/// Whether a front passes through a ring that the wall has displaced, or that begins at the wall.
bool is_crossed(const BoreholeGrid& grid, int layer, int ring, double front) {
  constexpr double margin = 1.002;  // A front that is nearer to a face than this ratio lies on it.
  const double inner =
      ring == 0 ? grid.narrowest : std::min(grid.radius(ring - 1, layer), grid.radius(ring - 1, layer + 1));
  const double outer = std::max(grid.radius(ring, layer), grid.radius(ring, layer + 1));
  return (ring == 0 || outer > grid.radii[ring]) && inner * margin < front && front * margin < outer;
}

}  // namespace

Formation::Formation(const Borehole& borehole, const BoreholeGrid& grid) : borehole_(borehole), grid_(grid) {
  for (int layer = 0; layer < grid.layers() && !grid.is_plane_cut; ++layer) {
    for (int ring = 0; ring < static_cast<int>(grid.radii.size()); ++ring) {
      zones_.push_back(make_zone(layer, ring, {grid.cuts[layer], grid.cuts[layer + 1]}));
    }
  }
}

void Formation::add_cut_cells(const PlaneCutMesh& mesh) {
  const std::vector<Bed>& beds = borehole_.beds;
  const int last = static_cast<int>(beds.size()) - 1;
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    const GridPlace place = GridPlace::decode(grid_, mesh.material(cell));
    const auto [below, above] = mesh.bounding_planes(cell);
    // Any thickness will do for the first and the last bed, which share a cut cell with no other.
    zones_.push_back(make_zone(place.layer, std::max(place.ring - grid_.mud_rings(), 0),
                               {below < 0 ? beds[1].top - 1 : beds[below + 1].top,
                                above < last ? beds[above + 1].top : beds[last].top + 1}));
  }
}

Formation::Zone Formation::make_zone(int layer, int ring, const Interval& depths) const {
  const std::vector<Bed>& beds = borehole_.beds;
  const Vec3 normal(std::sin(borehole_.dip), 0, std::cos(borehole_.dip));
  const auto radius = [&](int k) {
    const double wall =
        grid_.hugs_wall ? (grid_.clearances[layer] + grid_.clearances[layer + 1]) / 2 : grid_.narrowest;
    return k < 0 ? wall : (grid_.radius(k, layer) + grid_.radius(k, layer + 1)) / 2;
  };
  // Weighted by the logarithm of the radius, as the resistance to radial current is.
  const auto invaded_fraction = [&](const Bed& bed) {
    const double part = std::log(std::max(bed.invasion_radius / radius(ring - 1), 1.0)) /
                        std::log(radius(ring) / radius(ring - 1));
    return part < sliver ? 0 : (part > 1 - sliver ? 1 : part);
  };
  const std::size_t first = bed_at(beds, depths.from + sliver * depths.length());
  const std::size_t last = bed_at(beds, depths.to - sliver * depths.length());
  if (first == last) {
    const Bed& bed = beds[first];
    const double fraction = invaded_fraction(bed);
    const bool is_sampled = grid_.samples_fronts && is_crossed(grid_, layer, ring, bed.invasion_radius);
    return {Tensor::uniaxial(normal, 1 / bed.rv, 1 / bed.rt), fraction > 0 || is_sampled ? 1 / bed.rxo : 0,
            fraction, static_cast<int>(first), is_sampled ? bed.invasion_radius : 0};
  }
  Laminate stack(normal);
  for (std::size_t k = first; k <= last; ++k) {
    const Bed& bed = beds[k];
    const double invaded = invaded_fraction(bed);
    const double thickness = (k == last ? depths.to : beds[k + 1].top) - (k == first ? depths.from : bed.top);
    stack.add(thickness / depths.length(),
              Tensor::uniaxial(normal, (1 - invaded) / bed.rv + (invaded > 0 ? invaded / bed.rxo : 0),
                               1 / ((1 - invaded) * bed.rt + invaded * bed.rxo)));
  }
  return {stack.tensor(), 0, 0, static_cast<int>(bed_at(beds, depths.middle()))};
}

const Formation::Zone& Formation::zone(const GridPlace& place) const {
  return zones_[place.cut_cell >= 0
                    ? place.cut_cell
                    : place.layer * grid_.radii.size() + std::max(place.ring - grid_.mud_rings(), 0)];
}

Tensor Formation::conductivity(const GridPlace& place, const Vec3& position) const {
  if (is_mud(place)) {
    return Tensor::isotropic(1 / caliper_at(borehole_.caliper, position[2]).mud_resistivity);
  }
  const Zone& here = zone(place);
  if (here.sampled_front > 0) {
    return std::hypot(position[0], position[1]) < here.sampled_front ? Tensor::isotropic(here.invaded)
                                                                     : here.virgin;
  }
  if (here.fraction == 0) {
    return here.virgin;
  }
  if (here.fraction == 1 || place.ring < 0) {
    return Tensor::isotropic(here.invaded);
  }
  Laminate front(Vec3(position[0], position[1], 0) / std::hypot(position[0], position[1]));
  front.add(here.fraction, Tensor::isotropic(here.invaded));
  front.add(1 - here.fraction, here.virgin);
  return front.tensor();
}

int Formation::material(const GridPlace& place) const {
  return is_mud(place) ? 0 : 2 * zone(place).bed + (zone(place).fraction > 0.5 ? 2 : 1);
}

}  // namespace equipot
