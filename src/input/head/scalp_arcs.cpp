// The 10-10 system on a given scalp: fractions of the arcs between four landmarks, as a tape measure finds
// them (Oostenveld and Praamstra 2001; Jurcak, Tsuzuki and Dan 2007). Each arc is a plane section.
#include <fmt/format.h>

#include <algorithm>

#include "equipot/base/error.h"
#include "equipot/input/head/readers.h"
#include "equipot/input/schema/units.h"

namespace equipot::input {
namespace {

/// Where a ray that comes from outside towards `center` meets the scalp. No step by the distance to the scalp
/// can pass through it.
Vec3 scalp_towards(const Head& head, const Vec3& center, const Vec3& outwards) {
  constexpr int most_steps = 40;
  double reach = norm(head.bounds().high - head.bounds().low);
  Vec3 nearest;
  for (int step = 0; step < most_steps && reach > 0; ++step) {
    const Vec3 x = center + outwards * reach;
    nearest = head.nearest_surface_point(x);
    if (norm(nearest - x) < 1e-4 * head.radius() || head.material_at(x) >= 0) {
      break;
    }
    reach -= norm(nearest - x);
  }
  return nearest;
}

/// The section of the scalp from `start` over `via` to `end`.
class ScalpArc {
 public:
  ScalpArc(const Head& head, const Vec3& start, const Vec3& via, const Vec3& end) : head_(head) {
    const Vec3 center = (start + end) * 0.5;
    add(start);
    for (const Vec3& goal : {via, end}) {
      const Vec3 a = points_.back() - center;
      const Vec3 b = goal - center;
      for (int chord = 1; chord < chords; ++chord) {
        const Vec3 direction = a * ((chords - chord) / norm(a)) + b * (chord / norm(b));
        if (!(norm(direction) > 1)) {
          throw InputError("geometry.fiducials: no arcs over the scalp join these; check their coordinates");
        }
        add(scalp_towards(head, center, direction / norm(direction)));
      }
      add(goal);
    }
  }

  /// At a fraction of the whole length.
  Vec3 at(double fraction) const { return at_length(fraction * lengths_.back()); }
  /// At a fraction of the way from `via` to the end, or to the start if it is negative.
  Vec3 from_via(double fraction) const {
    const double via = lengths_[chords];
    return at_length(via + fraction * (fraction < 0 ? via : lengths_.back() - via));
  }

 private:
  /// In each half. They are about 8 mm long, and so bridge the steps of voxels.
  static constexpr int chords = 20;

  void add(const Vec3& point) {
    lengths_.push_back(points_.empty() ? 0 : lengths_.back() + norm(point - points_.back()));
    points_.push_back(point);
  }

  Vec3 at_length(double length) const {
    const auto next = std::upper_bound(lengths_.begin() + 1, lengths_.end() - 1, length) - lengths_.begin();
    const double span = lengths_[next] - lengths_[next - 1];
    const double part = span > 0 ? (length - lengths_[next - 1]) / span : 0;
    return head_.nearest_surface_point(points_[next - 1] * (1 - part) + points_[next] * part);
  }

  const Head& head_;
  std::vector<Vec3> points_;
  std::vector<double> lengths_;
};

}  // namespace

SiteLocator measured_sites(const Head& head, const Fiducials& fiducials, const LengthUnit& unit) {
  const auto on_scalp = [&](const char* name, const Vec3& given) {
    const Vec3 nearest = head.nearest_surface_point(given);
    if (norm(nearest - given) > head.radius() / 4) {
      throw InputError(
          fmt::format("geometry.fiducials: the {} is {} from the scalp; give it in the head's frame and unit",
                      name, shown(norm(nearest - given), unit)));
    }
    return nearest;
  };
  const Vec3 nasion = on_scalp("nasion", fiducials.nasion);
  const Vec3 inion = on_scalp("inion", fiducials.inion.value_or(Vec3()));
  const std::array ears{on_scalp("lpa", fiducials.lpa), on_scalp("rpa", fiducials.rpa)};
  const Vec3 up = turn_between("RAS", head.frame.axes).columns[2];
  if (dot(inion - (ears[0] + ears[1]) * 0.5, nasion - (ears[0] + ears[1]) * 0.5) >= 0) {
    throw InputError("geometry.fiducials: the inion is not behind the ears; check its coordinates");
  }
  // Cz halves both the arc from nasion to inion and that from ear to ear.
  constexpr int rounds = 4;
  Vec3 vertex = scalp_towards(head, (ears[0] + ears[1]) * 0.5, up);
  for (int round = 0; round < rounds; ++round) {
    vertex = ScalpArc(head, ears[0], ScalpArc(head, nasion, vertex, inion).at(0.5), ears[1]).at(0.5);
  }
  const ScalpArc midline(head, nasion, vertex, inion);
  const ScalpArc coronal(head, ears[0], vertex, ears[1]);
  std::vector<ScalpArc> rings;  // Left and right through Fpz and Oz, and then through nasion and inion.
  for (const double side : {-0.8, 0.8}) {
    rings.emplace_back(head, midline.from_via(-0.8), coronal.from_via(side), midline.from_via(0.8));
  }
  for (const Vec3& ear : ears) {
    rings.emplace_back(head, nasion, ear, inion);
  }
  std::vector<ScalpArc> contours;  // AF to PO.
  for (int row = -3; row <= 3; ++row) {
    contours.emplace_back(head, rings[0].from_via(row / 5.0), midline.from_via(row / 5.0),
                          rings[1].from_via(row / 5.0));
  }
  return [midline, rings, contours](int row, int step) {
    if (step == 0) {
      return midline.from_via(row / 5.0);
    }
    return std::abs(step) < 4 ? contours.at(row + 3).from_via(step / 4.0)
                              : rings.at(2 * (std::abs(step) - 4) + (step > 0 ? 1 : 0)).from_via(row / 5.0);
  };
}

}  // namespace equipot::input
