// geometry.kind = "shells" where layers end at triangulated surfaces.
#include <fmt/format.h>

#include <algorithm>

#include "equipot/base/log.h"
#include "equipot/input/formats/surfaces.h"
#include "equipot/input/head/anatomy.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/schema/units.h"
#include "equipot/model/surface_level_sets.h"

namespace equipot::input {
namespace {

constexpr Key layer_surface_key{
    "geometry.layers[].surface", "path", Key::optional,
    "Instead of `radius`: the layer's outer surface as FreeSurfer binary or ASCII, OFF, STL or `.tri`."};
constexpr Key minimum_gap_key{"geometry.minimum_gap", "number", Key::optional,
                              "Moves each surface outwards where it crosses the one inside it or is nearer "
                              "than this, and reports what moved."};
constexpr Key mesh_size_key{
    "geometry.mesh_size", "number", Key::optional,
    "The longest edges wanted in the first mesh. Without it, an eighth of the head's length."};

/// An octahedron with each edge cut into 32: 8192 triangles.
Surface triangulated(const Ellipsoid& ellipsoid) {
  constexpr int n = 32;
  Surface surface;
  for (int octant = 0; octant < 8; ++octant) {
    const auto add = [&](const std::array<std::array<int, 2>, 3>& corners) {
      for (const auto& [i, j] : corners) {
        Vec3 x(std::sin(pi / 2 * i / n), std::sin(pi / 2 * j / n), std::sin(pi / 2 * (n - i - j) / n));
        x = x / norm(x);
        for (int axis = 0; axis < 3; ++axis) {
          x[axis] *= ellipsoid.semi_axes[axis] * ((octant >> axis & 1) == 1 ? -1 : 1);
        }
        surface.vertices.push_back(ellipsoid.center + x);
      }
      const auto count = static_cast<int>(surface.vertices.size());
      surface.triangles.push_back({count - 3, count - 2, count - 1});
    };
    for (int i = 0; i < n; ++i) {
      for (int j = 0; i + j < n; ++j) {
        add({{{i, j}, {i + 1, j}, {i, j + 1}}});
        if (i + j + 1 < n) {
          add({{{i + 1, j}, {i + 1, j + 1}, {i, j + 1}}});
        }
      }
    }
  }
  return surface;
}

void part(const TriangleTree& inner, TriangleTree& outer, const std::string& name, double gap,
          const LengthUnit& unit) {
  const std::vector<Vec3>& before = outer.surface().vertices;
  const Surface after = parted_from(inner, outer.surface(), gap);
  std::vector<double> shifts(before.size());
  std::transform(before.begin(), before.end(), after.vertices.begin(), shifts.begin(),
                 [](const Vec3& a, const Vec3& b) { return norm(a - b); });
  const auto farthest = std::max_element(shifts.begin(), shifts.end());
  if (*farthest > 0) {
    log_line(fmt::format("{}: moved {} of {} vertices outwards to keep a gap of {}, by up to {} at {}", name,
                         shifts.size() - std::count(shifts.begin(), shifts.end(), 0.0), shifts.size(),
                         shown(gap, unit), shown(*farthest, unit),
                         shown(before[farthest - shifts.begin()], unit)));
    outer = closed_surface(after, name + ", once moved for geometry.minimum_gap", unit);
  }
}

Interfaces layer_interfaces(const NestedSurfaces& head) {
  Interfaces found;
  for (std::size_t layer = 0; layer < head.surfaces.size(); ++layer) {
    const Surface& surface = head.surfaces[layer].surface();
    const int beyond = layer + 1 < head.surfaces.size() ? head.materials[layer + 1] : no_material;
    const auto first = static_cast<int>(found.surface.vertices.size());
    found.surface.vertices.insert(found.surface.vertices.end(), surface.vertices.begin(),
                                  surface.vertices.end());
    for (const auto& [a, b, c] : surface.triangles) {
      found.surface.triangles.push_back({first + a, first + b, first + c});
      found.materials.push_back({head.materials[layer], beyond});
      found.functions.push_back(static_cast<int>(head.surfaces.size() - 1 - layer));
    }
  }
  return found;
}

}  // namespace

KeyGroup surface_keys() {
  return {
      "Surfaces", "See [Real heads](real-heads.md).", {layer_surface_key, minimum_gap_key, mesh_size_key}};
}

Entry surface_of_layer(const Entry& layer) {
  return layer[layer_surface_key];
}

void refuse_surface_keys(const Entry& root) {
  for (const Entry& entry : {root[minimum_gap_key], root[mesh_size_key], tensor_table(root)}) {
    if (entry) {
      entry.fail("this applies only if a layer has a surface file; remove it");
    }
  }
}

void read_surface_layers(const Entry& root, MPI_Comm comm, const std::vector<GivenLayer>& layers,
                         Case& result) {
  const LengthUnit unit = geometry_unit(root, result);
  const Entry gap = root[minimum_gap_key];
  NestedSurfaces head;
  std::string inner_name;
  ImagingFrame frame;
  for (const GivenLayer& layer : layers) {
    const Entry file = surface_of_layer(layer.entry);
    const std::string name = layer.ellipsoid ? layer.entry.path() : file.file().string();
    TriangleTree surface =
        closed_surface(layer.ellipsoid ? triangulated(*layer.ellipsoid) : read_surface(name, unit, &frame),
                       name, result.length_unit);
    if (!head.surfaces.empty()) {
      const TriangleTree& inner = head.surfaces.back();
      // Layers in the wrong order are not for the gap to mend.
      if (gap && surface.surface().volume() > inner.surface().volume()) {
        const double widest = Box::around(surface.surface().vertices).longest_side() / 10 / unit.metres;
        part(inner, surface, name, gap.between(1e-4 * widest, widest) * unit.metres, result.length_unit);
      }
      if (const std::string fault = nesting_fault(inner, surface, result.length_unit); !fault.empty()) {
        (layer.ellipsoid ? layer.entry : file)
            .fail(fmt::format("this must enclose {}, which {}", inner_name, fault));
      }
    }
    head.surfaces.push_back(std::move(surface));
    head.materials.push_back(layer.material);
    inner_name = name;
  }
  if (const Entry size = root[mesh_size_key]) {
    head.mesh_size = size.positive() * unit.metres;
    // A regular tetrahedron of edge h has the volume h^3 / 8.5.
    const double cells = 8.5 * head.surfaces.back().surface().volume() / std::pow(*head.mesh_size, 3);
    if (cells > static_cast<double>(limits::filled_cells)) {
      size.fail(
          fmt::format("this gives about {:.2g} tetrahedra, and the limit is {}; use a larger size and "
                      "accuracy.refinement",
                      cells, limits::filled_cells));
    }
  }
  Interfaces interfaces = layer_interfaces(head);
  RealHead anatomy{std::move(head)};
  if (result.has_smooth_interfaces) {
    anatomy.smoothing = facet_smoothing(interfaces.surface, interfaces.materials,
                                        smooth_normals(interfaces.surface), result.materials.size());
  }
  finish_anatomy(root, comm, {std::move(anatomy), std::move(interfaces), frame, {}, nullptr}, result);
}

}  // namespace equipot::input
