#include "equipot/input/head/label_slabs.h"

#include <fmt/format.h>

#include <algorithm>

#include "equipot/base/halo.h"
#include "equipot/base/log.h"
#include "equipot/base/together.h"
#include "equipot/input/formats/nifti_file.h"
#include "equipot/input/islands.h"
#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/tags.h"

namespace equipot::input {
namespace {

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

}  // namespace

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
    for_each_in_cube({i * n, j * n, k * n}, n, [&](const Lattice::Index& at) {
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

}  // namespace equipot::input
