#include "equipot/mesh/plane_cut_mesh.h"

#include <algorithm>
#include <utility>

#include "equipot/mesh/listed_mesh.h"
#include "equipot/mesh/plane_cut_rule.h"

namespace equipot {

PlaneRange::PlaneRange(const CuttingPlanes& cutting, double lowest, double highest)
    : first(cutting.planes.data()), end(first + cutting.planes.size()) {
  first = std::partition_point(first, end,
                               [&](const CuttingPlanes::Plane& plane) { return plane.height <= lowest; });
  end = std::partition_point(first, end,
                             [&](const CuttingPlanes::Plane& plane) { return plane.height <= highest; });
}

int PlaneRange::count(int level) const {
  return static_cast<int>(
      std::count_if(first, end, [&](const CuttingPlanes::Plane& plane) { return plane.level >= level; }));
}

int PlaneRange::level_within(int highest) const {
  constexpr int few_planes = 3;
  while (highest > 0 && highest < CuttingPlanes::uncut && count(highest - 1) <= few_planes) {
    --highest;
  }
  return highest;
}

PlaneCutMesh::PlaneCutMesh(std::unique_ptr<Mesh> whole, CuttingPlanes cutting)
    : Mesh(whole->comm(), whole->reference()), whole_(std::move(whole)), cutting_(std::move(cutting)) {
  std::vector<int> starts{0};
  for (int parent = 0; parent < whole_->cell_count(); ++parent) {
    add_cut_cells(parent);
    starts.push_back(cell_count());
  }
  for (const BoundaryFace& face : whole_->boundary()) {
    for (int cell = starts[face.cell]; cell < starts[face.cell + 1]; ++cell) {
      add_boundary_face({cell, face.face, face.id});
    }
  }
}

int PlaneCutMesh::find_plane(int index, int step, int level) const {
  while (index >= 0 && index < static_cast<int>(cutting_.planes.size()) &&
         cutting_.planes[index].level < level) {
    index += step;
  }
  return index;
}

void PlaneCutMesh::add_cut_cells(int parent) {
  const auto [lowest, highest] = extent_along(*whole_, parent, cutting_.normal);
  // A plane that only grazes the cell would leave a cut cell that rounding decides on.
  const double graze = 1e-9 * std::min({highest - lowest, 1 + std::abs(lowest), 1 + std::abs(highest)});
  const PlaneRange range(cutting_, lowest + graze, highest - graze);
  const int level = levels_.emplace_back(range.level_within(cutting_.level(*whole_, parent)));
  int below = find_plane(static_cast<int>(range.first - cutting_.planes.data()) - 1, -1, level);
  for (bool is_first = true; is_first || !parts_.back().is_last; is_first = false) {
    const int above = find_plane(below + 1, 1, level);
    parts_.push_back({parent, {below, above}, is_first, above >= range.end - cutting_.planes.data()});
    add_cell(whole_->material(parent));
    below = above;
  }
}

PlaneCut PlaneCutMesh::plane_cut(int cell) const {
  const Part& part = parts_[cell];
  return {cutting_.normal, part.is_first ? -HUGE_VAL : cutting_.planes[part.planes[0]].height,
          part.is_last ? HUGE_VAL : cutting_.planes[part.planes[1]].height};
}

// A node has a copy for each space between the planes that cut all the cells around it.
Numbering PlaneCutMesh::number(int degree) const {
  const Element element(reference(), degree);
  const int size = element.node_count();
  const Numbering numbering = whole_->number(degree);
  std::vector<int> levels;
  levels.reserve(numbering.cell_nodes.size());
  for (int parent = 0; parent < whole_->cell_count(); ++parent) {
    const int face = cutting_.shared_face(*whole_, parent);
    for (int node = 0; node < size; ++node) {
      const bool is_shared = degree == 1 || (face >= 0 && element.is_on_face(node, face));
      levels.push_back(is_shared ? CuttingPlanes::uncut : levels_[parent]);
    }
  }
  take_largest_at_nodes(comm(), numbering, levels);
  return number_by_keys(comm(), cell_count(), size, [&](int cell, int node) {
    const std::size_t index = static_cast<std::size_t>(parts_[cell].parent) * size + node;
    const int below =
        levels[index] == CuttingPlanes::uncut ? -1 : find_plane(parts_[cell].planes[0], -1, levels[index]);
    return NodeKey{static_cast<int>(numbering.cell_nodes[index]), below, 0, 0};
  });
}

}  // namespace equipot
