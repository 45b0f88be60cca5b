// The field A + grad u that a coil induces in a head, where div sigma (A + grad u) = 0.
//
// By reciprocity it is the coil's lead field as an MEG sensor (Nolte 2003), and times -dI/dt it is the
// electric field of TMS (Heller and van Hulsteyn 1992). As div A = 0, u is harmonic within a tissue, and its
// gradient is read as that of an electrode's potential is.
#pragma once

#include <vector>

#include "equipot/base/share.h"
#include "equipot/fem/vector_potential.h"
#include "equipot/head/meshed_head.h"
#include "equipot/model/tms_coil.h"
#include "equipot/solver/problem.h"

namespace equipot {

/// The relative error that sums over the sources of a coil must stay well below.
double coil_tolerance(const Case& input);

/// One right-hand side for each coil, which is read at the case's dipole positions.
class InducedFields {
 public:
  /// Of MEG sensors. The case must outlive it. The share is one of the positions.
  InducedFields(const Case& input, std::vector<Coil> coils, const Share& share);
  /// Of the case's TMS coil, in each of these placements.
  InducedFields(const Case& input, std::vector<Placement> placements, const Share& share);

  std::size_t batch_count() const { return Batch::count(count_, false); }
  const VectorPotentials& potentials() const { return potentials_; }

  /// Collective: the fields of one batch, as a task of that share. `solutions`, unless null, gets their u.
  std::vector<double> compute(Problem& problem, MeshedHead& head, std::size_t batch,
                              NodalBatch* solutions = nullptr) const;
  /// Puts a batch into the fields of all coils, which are coils x (3 * own positions), and are made if empty.
  void unpack(std::size_t batch, const std::vector<double>& values, Array& fields) const;

 private:
  const MachineList<Vec3>& positions_;
  Share share_;
  std::size_t count_;
  VectorPotentials potentials_;
};

/// A field that symmetry cancels, as at the centre of a sphere, has no relative error. So at each own
/// position, the 2-norm over the MEG sensors and the axes counts as at least this: a small share of that of
/// the dipoles' fields.
std::vector<double> least_meg_norms(const Case& input, const Share& share);
/// Likewise for the TMS coil in one placement, as the root mean square over the positions.
double least_tms_norm(const Case& input, const Placement& placement);

/// At each position, the 2-norm over the coils and the axes of `fields`, less `subtracted` unless that is
/// empty.
std::vector<double> norms_by_position(const Array& fields, const Array& subtracted = {});

/// The ratio of two of those norms. It is 0 if nothing has changed, and infinite if either is no number.
double relative_change(double gap, double size);

}  // namespace equipot
