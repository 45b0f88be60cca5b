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
OwnSimplices deal_simplices(const Statics& statics, MPI_Comm world, MPI_Comm group) {
  const LabelledSimplices& given = *statics.simplices;
  const Tetrahedra& mesh = given.mesh;
  const Run run = equal_run(given.is_divided ? this_rank_alone : world, mesh.cells.size());
  const CurveDeal deal(world, group, run.size(),
                       [&](std::size_t k) { return mesh.center(mesh.cells[run.first + k]); });
  OwnSimplices own;
  TetrahedronList& list = own.list = dealt_cells(world, deal, mesh, run.first);
  list.dimension = statics.dimension;
  for (const auto& faces : deal([&](std::size_t k) { return given.faces[run.first + k]; })) {
    Tetrahedra::Cell& cell = list.cells[list.face_ids.size()].topology;
    std::array<int, 4>& ids = list.face_ids.emplace_back();
    cell.open_faces = 0;
    for (int face = 0; face < 4; ++face) {
      if (faces[face].surface >= 0) {
        cell.open_faces |= 1 << face;
        ids[face] = static_cast<int>(own.labels.size());
        own.labels.push_back(faces[face]);
      }
    }
  }
  return own;
}

StaticsMesh mesh_simplices(const Statics& statics, const OwnSimplices& own, int refinement, MPI_Comm comm) {
  const std::vector<LabelledSimplices::Face>& labels = own.labels;
  StaticsMesh result;
  result.mesh = make_listed_mesh(comm, own.list, refinement);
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
