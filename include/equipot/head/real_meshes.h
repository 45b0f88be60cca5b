// The sequences of meshes on which a real head is solved.
#pragma once

#include <memory>

#include "equipot/head/head_model.h"
#include "equipot/mesh/listed_mesh.h"
#include "equipot/model/level_sets.h"

namespace equipot {

/// Each step of a run shortens the edges by this factor, which about doubles the unknowns.
constexpr double step_shrinkage = 0.75;

/// In a run that is not pinned, MeshChoice::refinement counts those steps. All calls are collective.
class RealMeshes {
 public:
  virtual ~RealMeshes() = default;

  virtual std::unique_ptr<Mesh> make(const MeshChoice& choice) const = 0;
  /// About the number of cells that make() would give, at a small part of its cost.
  virtual double cell_count(const MeshChoice& choice) const = 0;
  virtual CellShape shape() const { return CellShape::simplex; }
};

/// Curved tetrahedra that are fitted to the interfaces anew at each step. A cell's origin is its region.
/// `longest_edge` is that at the first step, if the case gives one.
std::unique_ptr<RealMeshes> fitted_meshes(const Case& input, MPI_Comm comm, double radius,
                                          std::shared_ptr<const LevelSets> anatomy,
                                          std::optional<double> longest_edge);

/// The steps before this one refine given cells only at sources and sensors, and raise the degree. From there
/// on each also halves all cells.
constexpr int first_uniform_step = 4;

/// The given cells, bisected near the sources and the sensors. Their descendants keep their origins.
std::unique_ptr<RealMeshes> given_tetrahedra(const Case& input, MPI_Comm comm, double radius,
                                             TetrahedronPart part);

/// Tetrahedra that follow the faces of the voxels exactly, and are larger than those within the materials for
/// which `is_uniform` holds. A pinned run has the voxels themselves as cells. The volume must outlive it.
std::unique_ptr<RealMeshes> given_voxels(const Case& input, MPI_Comm comm, double radius,
                                         const Voxels& volume, std::vector<bool> is_uniform);

}  // namespace equipot
