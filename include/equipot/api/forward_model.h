// A case that is evaluated in memory again and again with other conductivities, as inversions and studies of
// uncertainty need.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <memory>

#include "equipot/head/head_model.h"
#include "equipot/study/tasks.h"

namespace equipot {

/// It reads and writes no file. All calls are collective, with the same arguments on every rank, and a
/// PetscSession must be running.
///
/// A head whose tissues are each uniform keeps its cells, so that surfaces are meshed and cells are
/// distributed only once. The meshes of shells and boreholes are graded by the conductivities, and are made
/// afresh. Each evaluation refines until it meets the tolerance, unless the case pins the discretisation.
class ForwardModel {
 public:
  ForwardModel(Case input, MPI_Comm comm);
  ForwardModel(const ForwardModel&) = delete;
  ForwardModel& operator=(const ForwardModel&) = delete;

  const Case& input() const { return input_; }

  /// For one of Case::materials of a head. The value must be of the same form as before, since the case was
  /// checked with that. Throws InputError, also for a head with measured tensors, into which the
  /// conductivities went as it was read.
  void set_conductivity(std::size_t material, const Conductivity& conductivity);
  /// For one of Borehole::beds, as Bed has them; `rxo` counts only if the bed is invaded. Throws InputError.
  void set_resistivities(std::size_t bed, double rt, double rv, double rxo = 0);

  /// The results of run_study() for the present conductivities.
  Results evaluate();

 private:
  Case input_;
  MPI_Comm comm_;
  std::unique_ptr<Tasks> tasks_;
  std::shared_ptr<HeadModel> head_;  // It lives on the communicator of tasks_.
};

}  // namespace equipot
