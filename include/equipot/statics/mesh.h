// The mesh of a static problem, with the faces of its surfaces.
#pragma once

#include <memory>
#include <vector>

#include "equipot/mesh/listed_mesh.h"
#include "equipot/model/case.h"
#include "equipot/model/simplices.h"
#include "equipot/model/statics.h"

namespace equipot {

/// A face inside the mesh is listed from both of its sides, except on the far interface.
struct SurfaceFace {
  int cell = 0;
  int face = 0;
  int surface = 0;  ///< Index into Statics::surfaces, or its far_interface() or infinity().
  int beyond = -1;  ///< The region on the other side; -1 on a boundary.

  /// Its part of a source on the surface.
  double share() const { return beyond < 0 ? 1 : 0.5; }
};

/// A cell's material is its index into Statics::regions.
struct StaticsMesh {
  std::unique_ptr<Mesh> mesh;
  std::vector<BoundaryFace> boundary;  ///< With the periodic sides.
  std::vector<SurfaceFace> faces;      ///< Of this rank's cells, but none of periodic sides.
  bool spans_scales = false;           ///< As in its BodyLayout, if it has one.
};

/// This rank's cells of a mesh file. Their face ids count the labels.
struct OwnSimplices {
  TetrahedronList list;
  std::vector<LabelledSimplices::Face> labels;
};
/// Collective over `world`: divides the cells among the ranks of each group.
OwnSimplices deal_simplices(const Statics& statics, MPI_Comm world, MPI_Comm group);

/// Collective.
StaticsMesh mesh_bodies(const Case& input, const Statics& statics, int refinement, MPI_Comm comm);
StaticsMesh mesh_simplices(const Statics& statics, const OwnSimplices& own, int refinement, MPI_Comm comm);

}  // namespace equipot
