// A real head as the readers of sources and sensors see it: through its interfaces.
#include "equipot/input/head/anatomy.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "equipot/input/schema/units.h"

namespace equipot::input {
namespace {

/// The triangles towards the air that hang together with the outermost one. The others are walls of cavities.
Surface outer_surface(const Interfaces& interfaces) {
  const Surface& all = interfaces.surface;
  std::vector<int> groups(all.vertices.size());
  std::iota(groups.begin(), groups.end(), 0);
  const auto group_of = [&](int vertex) {
    while (groups[vertex] != vertex) {
      vertex = groups[vertex] = groups[groups[vertex]];
    }
    return vertex;
  };
  std::vector<std::array<int, 3>> exposed;
  int outermost = -1;
  for (std::size_t index = 0; index < all.triangles.size(); ++index) {
    if (interfaces.materials[index][1] == no_material) {
      for (const int vertex : exposed.emplace_back(all.triangles[index])) {
        groups[group_of(vertex)] = group_of(exposed.back()[0]);
        outermost =
            outermost < 0 || all.vertices[vertex][0] > all.vertices[outermost][0] ? vertex : outermost;
      }
    }
  }
  Surface outer;
  std::vector<int> renumbered(all.vertices.size(), -1);
  for (const std::array<int, 3>& triangle : exposed) {
    if (group_of(triangle[0]) == group_of(outermost)) {
      for (int& vertex : outer.triangles.emplace_back(triangle)) {
        if (renumbered[vertex] < 0) {
          renumbered[vertex] = static_cast<int>(outer.vertices.size());
          outer.vertices.push_back(all.vertices[vertex]);
        }
        vertex = renumbered[vertex];
      }
    }
  }
  return outer;
}

class FacetedHead final : public Head {
 public:
  FacetedHead(Interfaces interfaces, const TriangleTree& scalp, const Case& owner)
      : tree_(std::move(interfaces.surface)),
        materials_(std::move(interfaces.materials)),
        grid_origin_(interfaces.grid_origin),
        scalp_(scalp),
        box_(Box::around(scalp.surface().vertices)),
        case_(owner) {}

  /// As far below the vertex as the head is half wide, so that a neck does not pull it down.
  Vec3 center() const override {
    const Vec3 middle = box_.center();
    return {middle[0], middle[1], std::max(middle[2], box_.high[2] - radius())};
  }
  double radius() const override { return (box_.high[0] - box_.low[0] + box_.high[1] - box_.low[1]) / 4; }
  Box bounds() const override { return box_; }
  Vec3 grid_origin() const override { return grid_origin_; }
  Vec3 nearest_surface_point(const Vec3& x) const override { return scalp_.nearest(x).position; }

  Vec3 surface_point_along(const Vec3& direction) const override {
    const SurfacePoint hit =
        scalp_.first_hit(center() + direction * norm(box_.high - box_.low), direction * -1.0);
    return hit.triangle >= 0 ? hit.position : nearest_surface_point(center() + direction * radius());
  }

  int material_at(const Vec3& x) const override {
    const auto [triangle, is_behind] = tree_.seen_from(x);
    return triangle < 0 ? no_material : materials_[triangle][is_behind ? 0 : 1];
  }

  std::optional<Border> nearest_border(const Vec3& x, const std::vector<bool>& region,
                                       double reach) const override {
    const auto holds = [&](int material) { return material != no_material && region[material]; };
    const SurfacePoint point = tree_.nearest(x, reach, [&](int triangle) {
      return holds(materials_[triangle][0]) != holds(materials_[triangle][1]);
    });
    if (point.triangle < 0) {
      return std::nullopt;
    }
    const Vec3 normal = tree_.surface().normal(point.triangle);
    return Border{point.position, normal * ((holds(materials_[point.triangle][0]) ? -1 : 1) / norm(normal))};
  }

  std::string objection_to_dipole(const Vec3& x) const override {
    if (const int triangle = tree_.nearest(x, 1e-7 * radius()).triangle; triangle >= 0) {
      const auto name = [&](int side) {
        const int material = materials_[triangle][side];
        return material == no_material ? "the air" : case_.materials[material].name;
      };
      return fmt::format("is on the interface of {} and {}, where its field is not defined; move it into one",
                         name(0), name(1));
    }
    return material_at(x) != no_material
               ? ""
               : fmt::format("is {} outside the conductor; move it inside, or check length_unit",
                             shown(tree_.nearest(x).distance, case_.length_unit));
  }

  /// Points within the rounding of an input file count as on the surface.
  std::string objection_to_point(const Vec3& x) const override {
    return material_at(x) != no_material || tree_.nearest(x, 1e-5 * radius()).triangle >= 0
               ? ""
               : fmt::format(
                     "is {} outside the conductor, where only spheres and ellipsoids give a potential; "
                     "move it inside, or make it an electrode",
                     shown(tree_.nearest(x).distance, case_.length_unit));
  }

 private:
  TriangleTree tree_;
  std::vector<std::array<int, 2>> materials_;
  Vec3 grid_origin_;
  const TriangleTree& scalp_;
  Box box_;
  const Case& case_;
};

}  // namespace

void expect_anatomy(const Entry& root, Case& result) {
  read_materials(root, result);
  result.study = StudyKind::eeg;
  result.geometry = Anatomy();
  result.accuracy.tolerance = 1e-2;
}

void finish_anatomy(const Entry& root, RealHead head, Interfaces interfaces, GmshFile* mesh, Case& result) {
  head.scalp = TriangleTree(outer_surface(interfaces));
  head.tensors = read_tensors(root, head, mesh, result);
  const Anatomy anatomy = std::make_shared<const RealHead>(std::move(head));
  result.geometry = anatomy;
  const FacetedHead faceted(std::move(interfaces), anatomy->scalp, result);
  read_patches(root, faceted, result);
  read_dipoles(root, faceted, result);
  read_sensors(root, faceted, result);
}

}  // namespace equipot::input
