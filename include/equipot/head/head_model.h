// What the head study needs to know of a geometry.
#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "equipot/fem/medium.h"
#include "equipot/mesh/locator.h"
#include "equipot/model/case.h"
#include "equipot/model/size_field.h"

namespace equipot {

/// Potentials outside the head, as combinations of those at points of its surface. Each rank has the
/// points in its cells, numbered from 0.
struct Continuation {
  std::vector<LocatedPoint> surface_points;
  std::vector<double> weights;  ///< [outside point * surface points + surface point]
};

/// Those of the electrodes, and then of the points.
std::vector<Vec3> sensor_positions(const Case& input);
/// The distance from the nearest sensor that reads the dipoles. Points beside patches read none, and may lie
/// on them.
SizeField distance_to_readers(const Case& input);
/// Collective: for each sensor, that from the nearest dipole that it reads, or `most` if that is less.
std::vector<double> distances_to_sources(const Case& input, MPI_Comm comm, double most);

struct MeshChoice {
  int refinement = 0;  ///< As in a Discretisation.
  /// Empty, or for each source position a factor by which a real head's edges are shorter there.
  MachineList<double> focus{};
};

struct CellCount {
  CellShape shape = CellShape::cube;
  double cells = 0;
};

class HeadModel {
 public:
  virtual ~HeadModel() = default;

  /// Collective.
  virtual std::unique_ptr<Mesh> make_mesh(const MeshChoice& choice) const = 0;
  /// Collective. None if the first mesh is quick to make, and each refinement has eight times its cells.
  virtual std::optional<CellCount> forecast_cells(const MeshChoice& /*choice*/) const { return std::nullopt; }
  /// These two are those of an Approximation.
  virtual std::pair<int, int> degrees() const = 0;
  virtual double shrinkage() const { return 1; }
  /// Whether a material of a real head has one conductivity, in all places and directions.
  virtual bool is_isotropic(int /*material*/) const { return false; }
  /// The index into Case::materials.
  virtual int material(const Mesh& mesh, int cell) const = 0;
  virtual Tensor conductivity(const Mesh& mesh, int cell, const Vec3& position) const = 0;
  /// Half the head's largest extent.
  virtual double radius() const = 0;
  virtual bool is_outside(const Vec3& point) const = 0;
  /// Collective: for the points of the case that are outside, in their order. `head` is of the mesh.
  virtual Continuation continuation(const Locator& head, int refinement, int degree) const = 0;
  /// Takes over the conductivities that the case has now, each of the same form as before. Returns false,
  /// alike on all ranks, if the model must be made afresh instead.
  virtual bool update_conductivities() { return false; }
};

/// The conductivity of a head's tissues at one frequency. It is complex if the case has frequencies, and
/// refers to the model and the mesh.
Medium tissue_medium(const Case& input, const HeadModel& model, const Mesh& mesh, double frequency);
/// The same as it is solved: its real part makes up for the mesh's misfits.
Medium head_medium(const Case& input, const HeadModel& model, const Mesh& mesh, double frequency);

/// Collective: whichever of the two below suits the case's geometry.
std::unique_ptr<HeadModel> make_head_model(const Case& input, MPI_Comm world, MPI_Comm comm);

/// The case must outlive the model.
std::unique_ptr<HeadModel> make_shell_model(const Case& input, MPI_Comm comm);
/// For an Anatomy. Collective over `world`, whose ranks have it; the model lives on `comm`, this rank's
/// group.
std::unique_ptr<HeadModel> make_real_model(const Case& input, MPI_Comm world, MPI_Comm comm);

}  // namespace equipot
