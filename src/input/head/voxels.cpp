// geometry.kind = "voxels": a NIfTI volume of tissue labels.
#include <fmt/format.h>

#include <algorithm>
#include <unordered_map>

#include "equipot/base/halo.h"
#include "equipot/base/log.h"
#include "equipot/base/together.h"
#include "equipot/input/formats/nifti_file.h"
#include "equipot/input/head/anatomy.h"
#include "equipot/input/head/maps.h"
#include "equipot/input/islands.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/schema/units.h"
#include "equipot/model/label_level_sets.h"

namespace equipot::input {
namespace {

constexpr Key coarsen_key{
    "geometry.coarsen", "integer", "1",
    "Joins this many voxels along each axis into one cell of their commonest material."};

using Index = Lattice::Index;

/// NaN is label 0.
int label_at(const NiftiImage& image, std::size_t voxel, const std::string& name) {
  const double value = image.value(voxel);
  if (std::abs(value - std::round(value)) > 1e-3 || std::abs(value) > 2e9) {
    const auto [i, j, k] = image.lattice.index(voxel);
    fail_at(
        name, 0,
        fmt::format("voxel ({}, {}, {}) has the value {:g}; labels must be whole numbers, so resample them "
                    "with nearest-neighbour interpolation",
                    i, j, k, value));
  }
  return std::isnan(value) ? 0 : static_cast<int>(std::lround(value));
}

/// A rank's slab of a volume.
struct Slab {
  Lattice lattice;
  std::vector<std::int16_t> materials;
};

/// Calls visit(label, length) for each run of equal labels in this rank's slab.
template <typename Visit>
void for_each_run(const NiftiImage& image, const std::string& name, const Visit& visit) {
  for (std::size_t first = image.voxels.first, end = first; first < image.voxels.end; first = end) {
    const int label = label_at(image, first, name);
    const double value = image.value(first);
    for (++end; end < image.voxels.end && image.value(end) == value;) {
      ++end;
    }
    visit(label, end - first);
  }
}

Slab read_labels(const Entry& root, MPI_Comm comm, const std::string& name, ImagingFrame& frame,
                 Case& result) {
  const NiftiImage image = read_nifti(name, geometry_unit(root, result).metres, 1, comm);
  frame.kind = image.is_oriented ? ImagingFrame::Kind::scanner_ras : ImagingFrame::Kind::unknown;
  std::map<int, std::size_t> counts;
  const auto check_count = [&] {
    if (counts.size() > limits::labels) {
      fail_at(name, 0,
              fmt::format("the image has over {} different values; give a segmentation", limits::labels));
    }
  };
  for_each_run(image, name, [&](int label, std::size_t length) {
    counts[label] += length;
    check_count();
  });
  counts = summed_counts(comm, counts);
  const bool has_corner = image.voxels.first == 0 && image.voxels.end > 0;
  const double corner = sum_over(comm, has_corner ? label_at(image, 0, name) : 0);
  check_count();
  const TagUse use = read_tags(root, counts, {}, result);
  std::vector<std::string> lost;
  for (const int label : use.unclaimed) {
    if (label != 0 && label != corner) {  // The corner is plainly air.
      lost.push_back(fmt::format("{} ({} voxels)", label, counts[label]));
    }
  }
  if (!lost.empty()) {
    lost.resize(std::min<std::size_t>(lost.size(), 20));
    log_warning(
        fmt::format("{}: labels without a material are left out, as if they were air: {}; if that is "
                    "meant, list them in geometry.background",
                    name, listed(lost, "and")));
  }
  Slab slab{image.lattice, {}};
  slab.materials.reserve(image.voxels.size());
  for_each_run(image, name, [&](int label, std::size_t length) {
    slab.materials.insert(slab.materials.end(), length, static_cast<std::int16_t>(use.materials.at(label)));
  });
  return slab;
}

/// Calls visit(index) for the n^3 voxels from `first` on.
template <typename Visit>
void for_each_in_cube(const Index& first, int n, const Visit& visit) {
  for (int k = 0; k < n * n * n; ++k) {
    visit(Index{first[0] + k % n, first[1] + k / n % n, first[2] + k / (n * n)});
  }
}

/// A cell is tissue if half of it is. A tie goes to the poorer conductor, which keeps a thin skull closed.
Slab coarsened(MPI_Comm comm, Slab slab, int n, const std::vector<double>& conductivities) {
  meet(comm);
  const Voxels fine{slab.lattice, {comm, std::move(slab.materials)}};
  Slab coarse;
  coarse.lattice.origin = fine.lattice.position(Vec3(1, 1, 1) * ((n - 1) / 2.0));
  for (int axis = 0; axis < 3; ++axis) {
    coarse.lattice.size[axis] = (fine.lattice.size[axis] + n - 1) / n;
    coarse.lattice.steps[axis] = fine.lattice.steps[axis] * n;
  }
  const Run own = coarse.lattice.slab(comm);
  coarse.materials.assign(own.size(), no_material);
  std::vector<int> inside;
  std::vector<int> votes(conductivities.size(), 0);
  for (std::size_t cell = 0; cell < coarse.materials.size(); ++cell) {
    const auto [i, j, k] = coarse.lattice.index(own.first + cell);
    inside.clear();
    for_each_in_cube({i * n, j * n, k * n}, n, [&](const Index& at) {
      if (fine.at(at) != no_material) {
        ++votes[inside.emplace_back(fine.at(at))];
      }
    });
    if (2 * static_cast<int>(inside.size()) >= n * n * n) {
      coarse.materials[cell] =
          static_cast<std::int16_t>(*std::max_element(inside.begin(), inside.end(), [&](int a, int b) {
            return std::pair(votes[a], -conductivities[a]) < std::pair(votes[b], -conductivities[b]);
          }));
    }
    for (const int material : inside) {
      votes[material] = 0;
    }
  }
  return coarse;
}

/// Collective.
Voxels without_islands(MPI_Comm comm, Slab slab, const std::string& name, const LengthUnit& unit) {
  const Lattice& lattice = slab.lattice;
  std::vector<std::int16_t>& materials = slab.materials;
  const Run own = lattice.slab(comm);
  const std::size_t row = lattice.offset({0, 1, 0});
  const std::size_t plane = lattice.offset({0, 0, 1});
  DisjointSets joined(own.size());
  for (std::size_t voxel = 0; voxel < own.size(); ++voxel) {
    const auto join = [&](std::size_t stride, std::size_t period) {
      if (materials[voxel] != no_material && voxel % period >= stride &&
          materials[voxel - stride] != no_material) {
        joined.join(static_cast<int>(voxel), static_cast<int>(voxel - stride));
      }
    };
    join(1, row);
    join(row, plane);
    join(plane, own.size());
  }
  const Islands islands(comm, own.size(), std::move(joined), [&](std::size_t voxel) {
    return materials[voxel] == no_material ? std::nullopt
                                           : std::optional(lattice.center(lattice.index(own.first + voxel)));
  });
  const std::vector<int>& pieces = islands.pieces();
  std::vector<std::array<int, 2>> contacts;
  if (size_of(comm) > 1) {
    const Halo below(comm, static_cast<int>(own.size() / plane),
                     std::vector<GlobalIndex>(own.first > 0 && own.size() > 0 ? 1 : 0,
                                              static_cast<GlobalIndex>(own.first / plane) - 1));
    std::vector<int> others(below.ghosts() * plane);
    below.update(pieces.data(), others.data(), static_cast<int>(plane));
    for (std::size_t voxel = 0; voxel < others.size(); ++voxel) {
      if (pieces[voxel] >= 0 && others[voxel] >= 0) {
        contacts.push_back({pieces[voxel], others[voxel]});
      }
    }
  }
  const std::vector<bool> kept = islands.main_body(std::move(contacts), name, unit);
  for (std::size_t voxel = 0; voxel < kept.size(); ++voxel) {
    materials[voxel] = kept[voxel] ? materials[voxel] : std::int16_t{no_material};
  }
  return {lattice, {comm, std::move(materials)}};
}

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
