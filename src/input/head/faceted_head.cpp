#include "equipot/input/head/faceted_head.h"

#include <fmt/format.h>

#include "equipot/input/schema/units.h"
#include "equipot/model/label_level_sets.h"
#include "equipot/model/surface_level_sets.h"

namespace equipot::input {

FacetedHead::FacetedHead(std::unique_ptr<Facets> facets, const Vec3& grid_origin, const RealHead& head,
                         const Case& owner)
    : facets_(std::move(facets)),
      grid_origin_(grid_origin),
      scalp_(head.scalp),
      box_(Box::around(scalp_.surface().vertices)),
      center_(head_center(scalp_.surface())),
      case_(owner),
      smooth_(head.smooth_labels) {
  if (const auto* layers = std::get_if<NestedSurfaces>(&head.body); layers != nullptr && head.smoothing) {
    smooth_ = make_level_sets(*layers, true);
  }
  // The moves were measured at some points of each facet, and others may move further.
  largest_move_ = smooth_ ? 1.5 * head.smoothing->largest_move + 1e-6 * radius() : 0;
}

// From a point of a facet onto the zero set, and then along its tangent planes as long as that leads nearer.
Vec3 FacetedHead::nearest_smooth_point(int function, const Vec3& x, const Vec3& start) const {
  Vec3 best = smooth_->projected(function, start, largest_move_).value_or(start);
  for (int step = 0; step < 4; ++step) {
    const Vec3 normal = smooth_->at(function, best).gradient;
    const Vec3 aside = x - best - normal * (dot(x - best, normal) / dot(normal, normal));
    const std::optional<Vec3> next = smooth_->projected(function, best + aside, norm(aside));
    if (!next || !(norm(*next - x) < norm(best - x))) {
      break;
    }
    best = *next;
  }
  return best;
}

std::optional<Facets::Point> FacetedHead::nearest_interface(const Vec3& x, double reach,
                                                            const Facets::Filter& accept) const {
  std::optional<Facets::Point> point = facets_->nearest(x, reach + largest_move_, accept);
  if (smooth_ && point) {
    point->position = nearest_smooth_point(point->function, x, point->position);
    for (Facets::Point rival :
         facets_->rivals(x, std::min(reach, norm(point->position - x)) + largest_move_, accept)) {
      rival.position = nearest_smooth_point(rival.function, x, rival.position);
      // Within the regions of earlier functions, a zero set is no interface.
      if (norm(rival.position - x) < norm(point->position - x) &&
          smooth_->region_at(rival.position) >= rival.function) {
        point = rival;
      }
    }
  }
  return point && norm(point->position - x) < reach ? point : std::nullopt;
}

double FacetedHead::clearance(const Vec3& x) const {
  const std::optional<Facets::Point> point = nearest_interface(x, Box::far);
  return point ? norm(point->position - x) : Box::far;
}

Vec3 FacetedHead::nearest_surface_point(const Vec3& x) const {
  const Vec3 on_facet = scalp_.nearest(x).position;
  return smooth_ ? nearest_smooth_point(0, x, on_facet) : on_facet;
}

Vec3 FacetedHead::surface_point_along(const Vec3& direction) const {
  const SurfacePoint hit =
      scalp_.first_hit(center() + direction * norm(box_.high - box_.low), direction * -1.0);
  return hit.triangle >= 0 && !smooth_
             ? hit.position
             : nearest_surface_point(hit.triangle >= 0 ? hit.position : center() + direction * radius());
}

int FacetedHead::material_at(const Vec3& x) const {
  return smooth_ ? smooth_->materials()[smooth_->region_at(x)] : facets_->material_at(x);
}

std::optional<Head::Border> FacetedHead::nearest_border(const Vec3& x, const std::vector<bool>& region,
                                                        double reach) const {
  const auto holds = [&](int material) { return material != no_material && region[material]; };
  const std::optional<Facets::Point> point =
      nearest_interface(x, reach, [&](const Sides& sides) { return holds(sides[0]) != holds(sides[1]); });
  if (!point) {
    return std::nullopt;
  }
  Vec3 inwards = point->normal * (holds(point->sides[0]) ? -1 : 1);
  if (smooth_) {
    const Vec3 rising = smooth_->at(point->function, point->position).gradient;
    const bool is_own = holds(smooth_->materials()[point->function]);
    inwards = norm(rising) > 0 ? rising * (is_own ? 1 : -1) : inwards;
  }
  return Border{point->position, inwards / norm(inwards)};
}

std::string FacetedHead::objection_to_dipole(const Vec3& x) const {
  constexpr double rounding = 1e-7;
  if (const std::optional<Facets::Point> point = nearest_interface(x, rounding * radius())) {
    const auto name = [&](int side) {
      const int material = point->sides[side];
      return material == no_material ? "the air" : case_.materials[material].name;
    };
    return fmt::format("is on the interface of {} and {}, where its field is not defined; move it into one",
                       name(0), name(1));
  }
  return material_at(x) != no_material
             ? ""
             : fmt::format("is {} outside the conductor; move it inside, or check length_unit",
                           shown(clearance(x), case_.length_unit));
}

// Points within the rounding of an input file count as on the surface. So do those on the facets of a smooth
// head.
std::string FacetedHead::objection_to_point(const Vec3& x) const {
  constexpr double rounding = 1e-5;
  return material_at(x) != no_material || facets_->nearest(x, rounding * radius() + largest_move_, {})
             ? ""
             : fmt::format(
                   "is {} outside the conductor, where only spheres and ellipsoids give a potential; "
                   "move it inside, or make it an electrode",
                   shown(clearance(x), case_.length_unit));
}

}  // namespace equipot::input
