// geometry.kind = "voxels": a NIfTI volume of tissue labels.
#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>

#include "equipot/base/log.h"
#include "equipot/input/head/anatomy.h"
#include "equipot/input/head/label_slabs.h"
#include "equipot/input/head/maps.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/schema/units.h"
#include "equipot/model/label_level_sets.h"

namespace equipot::input {
namespace {

constexpr Key coarsen_key{
    "geometry.coarsen", "integer", "1",
    "Joins this many voxels along each axis into one cell of their commonest material."};

using Index = Lattice::Index;

/// The faces of this rank's slab towards the air.
Interfaces exposed_faces(MPI_Comm comm, const Voxels& volume) {
  const Lattice& lattice = volume.lattice;
  Interfaces found{{}, {}, {}, comm};
  const Lattice corners{{lattice.size[0] + 1, lattice.size[1] + 1, lattice.size[2] + 1},
                        lattice.position({-0.5, -0.5, -0.5}),
                        lattice.steps};
  std::unordered_map<std::size_t, int> known;
  const auto vertex = [&](Index at, int face, int u, int v) {
    at[face / 2] += face % 2;
    at[(face / 2 + 1) % 3] += u;
    at[(face / 2 + 2) % 3] += v;
    const auto [place, is_new] = known.try_emplace(corners.offset(at), known.size());
    if (is_new) {
      found.surface.vertices.push_back(corners.center(at));
    }
    return place->second;
  };
  volume.for_each_interface(lattice.slab(comm), [&](const Index& at, int face, int material, int beyond) {
    if (beyond != no_material) {
      return;
    }
    const int u = (face % 2 == 1) == (lattice.voxel_volume() > 0) ? 1 : 0;  // So that it faces outwards.
    const std::array quad{vertex(at, face, 0, 0), vertex(at, face, u, 1 - u), vertex(at, face, 1, 1),
                          vertex(at, face, 1 - u, u)};
    found.surface.triangles.push_back({quad[0], quad[1], quad[2]});
    found.surface.triangles.push_back({quad[0], quad[2], quad[3]});
    found.materials.insert(found.materials.end(), 2, {material, beyond});
  });
  return found;
}

/// Scalp is what covers most of the head. The skull should keep it from the best conductor, which is CSF, and
/// from all that is named like the brain. Even one common vertex lets current through.
void warn_of_leaks(const Voxels& volume, const Interfaces& exposed, const std::vector<double>& conductivities,
                   const std::string& name, const Case& result) {
  std::vector<double> exposure(conductivities.size(), 0);
  for (const Sides& sides : exposed.materials) {
    ++exposure[sides[0]];
  }
  sum_in_place(exposed.comm, exposure);
  const auto scalp = std::max_element(exposure.begin(), exposure.end()) - exposure.begin();
  const auto [poorest, best] = std::minmax_element(conductivities.begin(), conductivities.end());
  if (*poorest * 3 > conductivities[scalp]) {  // There is no skull.
    return;
  }
  std::vector<bool> is_inner;
  for (const Material& material : result.materials) {
    const auto words = words_of("csf brain gray grey white");
    is_inner.push_back(conductivities[is_inner.size()] == *best ||
                       std::any_of(words.begin(), words.end(), [&](std::string_view word) {
                         return lower_case(material.name).find(word) != std::string::npos;
                       }));
  }
  struct Leak {
    Vec3 vertex{0, 0, -Box::far};
    int inner = no_material;
    bool operator<(const Leak& other) const { return vertex[2] < other.vertex[2]; }
  };
  Leak highest;
  double leaks = 0;
  const Lattice& lattice = volume.lattice;
  const Lattice corners{{lattice.size[0] + 1, lattice.size[1] + 1, lattice.size[2] + 1}, {}, {}};
  const Run own = corners.slab(exposed.comm);
  for (std::size_t corner = own.first; corner < own.end; ++corner) {
    const auto [i, j, k] = corners.index(corner);
    bool has_scalp = false;
    int inner = no_material;
    for_each_in_cube({i - 1, j - 1, k - 1}, 2, [&](const Index& at) {
      const int material = volume.at(at);
      has_scalp = has_scalp || material == scalp;
      inner = material != scalp && material != no_material && is_inner[material] ? material : inner;
    });
    if (has_scalp && inner != no_material) {
      ++leaks;
      highest = std::max(highest, {lattice.position({i - 0.5, j - 0.5, k - 0.5}), inner});
    }
  }
  leaks = sum_over(exposed.comm, leaks);
  for (const Leak& leak : gather_to_all(exposed.comm, std::vector{highest})) {
    highest = std::max(highest, leak);
  }
  if (leaks > 0) {
    log_warning(fmt::format(
        "{}: current leaks through the skull at {:.0f} vertices; at the highest, {} touches {} at {}. "
        "Use finer voxels, or thicken the skull there",
        name, leaks, result.materials[scalp].name, result.materials[highest.inner].name,
        shown(highest.vertex, result.length_unit)));
  }
}

void read_voxel_anatomy(const Entry& root, MPI_Comm comm, Case& result) {
  const std::string name = geometry_file(root).string();
  const Entry coarsen = root[coarsen_key];
  const int joined = coarsen.integer(1, 64);
  ImagingFrame frame;
  Slab slab = read_labels(root, comm, name, frame, result);
  std::vector<double> conductivities;
  for (const Material& material : result.materials) {
    conductivities.push_back(conductivity_tensor(material, {}).mean());
  }
  if (joined > 1) {
    slab = coarsened(comm, std::move(slab), joined, conductivities);
    for (int material = 0; material < static_cast<int>(conductivities.size()); ++material) {
      if (!any_of_ranks(comm, std::count(slab.materials.begin(), slab.materials.end(), material) > 0)) {
        coarsen.fail(
            fmt::format("this leaves no cell of {}; use a smaller factor", result.materials[material].name));
      }
    }
  }
  const Voxels volume = without_islands(comm, std::move(slab), name, result.length_unit);
  Interfaces exposed = exposed_faces(comm, volume);
  warn_of_leaks(volume, exposed, conductivities, name, result);
  RealHead head{volume};
  if (result.has_smooth_interfaces) {
    head.smooth_labels =
        std::make_shared<const LabelLevelSets>(comm, volume, head.smoothing.emplace(result.materials.size()));
  } else {
    log_line(
        "The voxels are solved as a staircase, which puts a cortex's lead field about 10 % off. For a head, "
        "set geometry.interfaces = \"smooth\".");
  }
  const Vec3 grid_origin = volume.lattice.center(volume.lattice.voxel_of({}));
  finish_anatomy(root, comm, {std::move(head), std::move(exposed), frame, grid_origin, nullptr}, result);
}

}  // namespace

GeometryKind voxels_kind() {
  return {"voxels",
          {tag_keys(),
           {"Label volumes", "", {coarsen_key}},
           interface_keys(),
           frame_keys(),
           tensor_keys(),
           material_keys(),
           dipole_keys(),
           sensor_keys(),
           patch_keys(),
           map_keys(),
           coil_keys()},
          expect_anatomy,
          read_voxel_anatomy};
}

}  // namespace equipot::input
