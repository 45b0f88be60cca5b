// Cells lie along rays from the innermost centre. Nested convex surfaces cut each ray once and in order, so
// the mesh is valid whether or not they are concentric or confocal. All is worked out in coordinates in
// which the innermost surface is the unit sphere.
#include "equipot/head/shell_mesh.h"

#include <algorithm>
#include <map>
#include <utility>

#include "equipot/mesh/listed_mesh.h"

namespace equipot {
namespace {

/// The core cube, in units of the innermost surface, and how far its edges are drawn in.
constexpr double core_half_width = 0.52;
constexpr double core_bulge = 0.13;
constexpr double core_reach = 0.8;  // The cells around the core end on a sphere of this radius.

/// A large core's corners reach 0.89 of the way to the surface. With 0.74 the worst error in four shells
/// doubled.
constexpr double large_core_half_width = 0.68;

/// The thickness of cells over the angle that they span. They get thinner outwards, where sources and sensors
/// are near.
constexpr double aspect_around_core = 1.5;
constexpr double aspect_in_brain = 1.2;
constexpr double aspect_in_shells = 0.8;
/// The part of a cell that a zone may have to spare before it gets one more.
constexpr double course_oversize = 0.25;
/// Outside, the cuts grow by this factor in the mapped radius, up to where the last cell begins.
constexpr double exterior_growth = 2.5;
constexpr double last_exterior_cut = 0.75;

/// One cell's thickness in every column: the part [from, to] of a zone.
struct Course {
  enum class Zone { around_core, brain, shell, exterior };
  Zone zone = Zone::shell;
  int layer = 0;
  double from = 0, to = 1;
};

/// Where a coarse cell lies: on the lattice of the core cube, or on its surface and in a course.
struct Placement {
  std::array<int, 3> corner{};
  std::array<int, 2> lateral{};  // The lattice axes that the first two reference axes follow.
  int course = -1;
};

class CubedSphere {
 public:
  CubedSphere(const std::vector<Ellipsoid>& surfaces, int divisions, Core core = Core::small)
      : frame_(surfaces[0]),
        divisions_(divisions),
        half_width_(core == Core::large ? large_core_half_width : core_half_width),
        reach_(core == Core::large ? 1 : core_reach) {
    for (Ellipsoid surface : surfaces) {
      for (int axis = 0; axis < 3; ++axis) {
        surface.center[axis] = (frame_.center[axis] - surface.center[axis]) / surface.semi_axes[axis];
        surface.semi_axes[axis] = frame_.semi_axes[axis] / surface.semi_axes[axis];
      }
      rays_.push_back({surface.center, surface.semi_axes});
    }
  }

  void add_courses(Course::Zone zone, int layer, const std::vector<double>& cuts) {
    for (std::size_t k = 0; k + 1 < cuts.size(); ++k) {
      courses_.push_back({zone, layer, cuts[k], cuts[k + 1]});
    }
  }

  /// The largest ratio of a layer's outer to its inner distance from the centre.
  double widest_ratio(int layer) const {
    double ratio = 1;
    for (int k = 0; k < 27; ++k) {
      const std::array<int, 3> step{k % 3 - 1, k / 3 % 3 - 1, k / 9 - 1};
      const DualVec3 ray(step[0], step[1], step[2]);
      ratio = k == 13 ? ratio : std::max(ratio, reach(layer, ray).value / reach(layer - 1, ray).value);
    }
    return ratio;
  }

  CoarseMesh build() && {
    CoarseMesh mesh;
    const int n = divisions_;
    for (int k = 0; k < n * n * n && courses_[0].zone == Course::Zone::around_core; ++k) {
      add_cell(mesh, {{k % n, k / n % n, k / (n * n)}, {}, -1});
    }
    for (int side = 0; side < 6; ++side) {
      // Lateral edges run along the positive lattice axes, in the order that makes outwards right-handed.
      const int axis = side / 2;
      Placement place{{}, {(axis + 2 - side % 2) % 3, (axis + 1 + side % 2) % 3}, 0};
      place.corner[axis] = side % 2 * n;
      for (int k = 0; k < n * n; ++k) {
        place.corner[place.lateral[0]] = k % n;
        place.corner[place.lateral[1]] = k / n;
        for (place.course = 0; place.course < static_cast<int>(courses_.size()); ++place.course) {
          add_cell(mesh, place);
        }
      }
    }
    vertices_.clear();
    put_in_curve_order(mesh);
    mesh.map = [self = std::move(*this)](int cell, const DualVec3& xi) { return self.map(cell, xi); };
    return mesh;
  }

 private:
  /// A surface, seen along the rays: |origin + t scale * direction| = 1, component by component.
  struct RayTarget {
    Vec3 origin, scale;
  };

  /// What the points of a cell have in common if their first two reference coordinates are those of `xi`.
  struct CellRay {
    int cell = -1;
    DualVec3 xi;
    DualVec3 on_surface;  // The outer one of the cell's layer.
    DualVec3 on_core;     // Only around the core.
    Dual log_ratio;       // Only in a shell: of its inner to its outer distance from the centre.
  };

  /// Columns stay together, next to the part of the core that they stand on. So ranks get compact wedges, and
  /// hardly a radial line crosses from one to another.
  void put_in_curve_order(CoarseMesh& mesh) {
    const std::vector<int> order = curve_order(placements_.size(), [&](std::size_t cell) {
      const Placement& place = placements_[cell];
      Vec3 foot;
      for (int axis = 0; axis < 3; ++axis) {
        foot[axis] = std::min(place.corner[axis], divisions_ - 1);
      }
      return foot;
    });
    const std::vector<CoarseMesh::Cell> cells = mesh.cells;
    const std::vector<Placement> placements = placements_;
    for (std::size_t k = 0; k < order.size(); ++k) {
      mesh.cells[k] = cells[order[k]];
      placements_[k] = placements[order[k]];
    }
    mesh.keeps_order = true;
  }

  void add_cell(CoarseMesh& mesh, const Placement& place) {
    CoarseMesh::Cell& cell = mesh.cells.emplace_back();
    const bool in_core = place.course < 0;
    for (int k = 0; k < 8; ++k) {
      std::array<int, 4> key{place.corner[0], place.corner[1], place.corner[2], std::max(place.course, 0)};
      key[in_core ? 0 : place.lateral[0]] += k & 1;
      key[in_core ? 1 : place.lateral[1]] += (k >> 1) & 1;
      key[in_core ? 2 : 3] += k >> 2;
      cell.vertices[k] = vertices_.try_emplace(key, vertices_.size()).first->second;
    }
    if (!in_core) {
      cell.material = courses_[place.course].layer;
      cell.thin_axes = 1U << 2U;
      cell.boundary_ids[4] = scalp_boundary;
      cell.boundary_ids[5] =
          courses_[place.course].zone == Course::Zone::exterior ? far_boundary : scalp_boundary;
    }
    placements_.push_back(place);
  }

  /// The multiple of `ray` that lies on a layer's outer surface.
  Dual reach(int layer, const DualVec3& ray) const {
    const RayTarget& target = rays_[layer];
    const DualVec3 scaled(ray[0] * target.scale[0], ray[1] * target.scale[1], ray[2] * target.scale[2]);
    const Dual a = dot(scaled, scaled);
    const Dual b = dot(scaled, target.origin);
    return (sqrt(b * b + a * (1 - dot(target.origin, target.origin))) - b) / a;
  }

  /// A cube with its edges drawn in, which evens out the angles of the cells that meet there.
  DualVec3 core_point(const DualVec3& p) const {
    const DualVec3 square(p[0] * p[0], p[1] * p[1], p[2] * p[2]);
    DualVec3 x;
    for (int axis = 0; axis < 3; ++axis) {
      const Dual shrink =
          (1 - core_bulge * square[(axis + 1) % 3]) * (1 - core_bulge * square[(axis + 2) % 3]);
      x[axis] = p[axis] * shrink * half_width_;
    }
    return x;
  }

  DualVec3 lattice_point(const Placement& place) const {
    const double step = 2.0 / divisions_;
    return {place.corner[0] * step - 1, place.corner[1] * step - 1, place.corner[2] * step - 1};
  }

  /// The ray costs most of the map, and successive points often share it.
  const CellRay& ray_through(int cell, const DualVec3& xi) const {
    const auto is_same = [](const Dual& a, const Dual& b) {
      return a.value == b.value && a.slope.components == b.slope.components;
    };
    if (cell == last_ray_.cell && is_same(xi[0], last_ray_.xi[0]) && is_same(xi[1], last_ray_.xi[1])) {
      return last_ray_;
    }
    const Placement& place = placements_[cell];
    const Course& course = courses_[place.course];
    DualVec3 p = lattice_point(place);
    DualVec3 ray = p;
    for (int k = 0; k < 2; ++k) {
      const int axis = place.lateral[k];
      p[axis] = p[axis] + xi[k] * (2.0 / divisions_);
      ray[axis] = tan(p[axis] * (pi / 4));  // Equal angles.
    }
    const Dual outer = reach(course.layer, ray);
    last_ray_ = {cell, xi, ray * outer, course.zone == Course::Zone::around_core ? core_point(p) : DualVec3(),
                 course.zone == Course::Zone::shell ? log(reach(course.layer - 1, ray) / outer) : Dual()};
    return last_ray_;
  }

  DualVec3 column_point(const Course& course, const CellRay& ray, const Dual& height) const {
    const Dual t = course.from + height * (course.to - course.from);
    switch (course.zone) {
      case Course::Zone::around_core:
        return ray.on_core * (1 - t) + ray.on_surface * (t * reach_);
      case Course::Zone::brain:
        return ray.on_surface * blend(reach_, 1, t);
      case Course::Zone::shell:
        return ray.on_surface * exp(ray.log_ratio * (1 - t));
      default:  // Decaying harmonics are polynomials in 1 - t, and their energy density vanishes at t = 1.
        return ray.on_surface * (1 / ((1 - t) * (1 - t)));
    }
  }

  DualVec3 map(int cell, const DualVec3& xi) const {
    const Placement& place = placements_[cell];
    DualVec3 x = place.course < 0 ? core_point(lattice_point(place) + xi * (2.0 / divisions_))
                                  : column_point(courses_[place.course], ray_through(cell, xi), xi[2]);
    for (int axis = 0; axis < 3; ++axis) {
      x[axis] = x[axis] * frame_.semi_axes[axis] + frame_.center[axis];
    }
    return x;
  }

  Ellipsoid frame_;
  int divisions_;
  double half_width_, reach_;  // Of the core, and of the cells around it.
  std::vector<RayTarget> rays_;
  std::vector<Course> courses_;
  std::vector<Placement> placements_;
  std::map<std::array<int, 4>, int> vertices_;
  mutable CellRay last_ray_;
};

/// [0, 1] in about `cells` equal parts.
std::vector<double> even_cuts(double cells) {
  const int count = std::max(1, static_cast<int>(std::ceil(cells - course_oversize)));
  std::vector<double> cuts;
  for (int k = 0; k <= count; ++k) {
    cuts.push_back(static_cast<double>(k) / count);
  }
  return cuts;
}

}  // namespace

bool suits_large_core(int divisions) {
  return even_cuts((1 - large_core_half_width) / (aspect_in_brain * pi / 2 / divisions)).size() == 2;
}

CoarseMesh shell_mesh(const Shells& shells, int divisions, Core core) {
  std::vector<Ellipsoid> surfaces;
  for (const Layer& layer : shells.layers) {
    surfaces.push_back(layer.surface);
  }
  CubedSphere builder(surfaces, divisions, core);
  const double angle = pi / 2 / divisions;
  if (core == Core::large) {
    builder.add_courses(Course::Zone::around_core, 0, {0, 1});
  } else {
    builder.add_courses(Course::Zone::around_core, 0,
                        even_cuts((core_reach - core_half_width) / (aspect_around_core * angle)));
    builder.add_courses(Course::Zone::brain, 0, even_cuts((1 - core_reach) / (aspect_in_brain * angle)));
  }
  for (int layer = 1; layer < static_cast<int>(surfaces.size()); ++layer) {
    builder.add_courses(Course::Zone::shell, layer,
                        even_cuts(std::log(builder.widest_ratio(layer)) / (aspect_in_shells * angle)));
  }
  return std::move(builder).build();
}

CoarseMesh exterior_mesh(const Ellipsoid& surface, int divisions) {
  constexpr double last = 1 - 1e-5;  // Infinity is 1e10 radii away.
  std::vector<double> cuts{0};
  for (double cut = pi / 4 / divisions; cut < last_exterior_cut; cut *= exterior_growth) {
    cuts.push_back(cut);
  }
  cuts.push_back(last);
  CubedSphere builder({surface}, divisions);
  builder.add_courses(Course::Zone::exterior, 0, cuts);
  return std::move(builder).build();
}

}  // namespace equipot
