// Each rank takes one run of a mesh file's cells, along a space-filling curve.
#include <algorithm>

#include "equipot/base/parallel.h"
#include "equipot/model/simplices.h"
#include "equipot/statics/mesh.h"

namespace equipot {
namespace {

bool is_on_periodic_side(const Statics& statics, const Mesh& mesh, const BoundaryFace& face) {
  const Element linear(mesh.reference(), 1);
  return std::any_of(statics.periodic_axes.begin(), statics.periodic_axes.end(), [&](int axis) {
    double from_low = 0;
    double from_high = 0;
    for (int node = 0; node < linear.node_count(); ++node) {
      if (linear.is_on_face(node, face.face)) {
        const double x = mesh.map(face.cell, linear.node_position(node)).position[axis];
        from_low += x - statics.low[axis];
        from_high += statics.high[axis] - x;
      }
    }
    return std::min(from_low, from_high) < 1e-9 * statics.size();
  });
}

}  // namespace

// The faces of all surfaces count as open, so that refinement hands them on.
StaticsMesh mesh_simplices(const Statics& statics, int refinement, MPI_Comm comm) {
  const Tetrahedra& whole = statics.simplices->mesh;
  const std::vector<int> order =
      curve_order(whole.cells.size(), [&](std::size_t k) { return whole.center(whole.cells[k]); });
  StaticsMesh result;
  result.list = std::make_unique<TetrahedronList>();
  TetrahedronList& list = *result.list;
  list.dimension = statics.dimension;
  std::vector<LabelledSimplices::Face> labels;
  const auto start = [&](int rank) { return order.size() * rank / size_of(comm); };
  for (std::size_t k = start(rank_of(comm)); k < start(rank_of(comm) + 1); ++k) {
    Tetrahedra::Cell& cell = list.cells.emplace_back(listed_cell(whole, order[k])).topology;
    std::array<int, 4>& ids = list.face_ids.emplace_back();
    cell.open_faces = 0;
    for (int face = 0; face < 4; ++face) {
      if (const LabelledSimplices::Face& label = statics.simplices->faces[order[k]][face];
          label.surface >= 0) {
        cell.open_faces |= 1 << face;
        ids[face] = static_cast<int>(labels.size());
        labels.push_back(label);
      }
    }
    if (!whole.edge_nodes.empty()) {
      list.bulges.push_back(edge_bulges(whole, order[k]));
    }
  }
  result.mesh = make_listed_mesh(comm, list, refinement);
  for (const BoundaryFace& face : result.mesh->boundary()) {
    if (labels[face.id].beyond < 0) {
      result.boundary.push_back(face);
    }
    if (!is_on_periodic_side(statics, *result.mesh, face)) {
      result.faces.push_back({face.cell, face.face, labels[face.id].surface, labels[face.id].beyond});
    }
  }

  return result;
}

}  // namespace equipot
