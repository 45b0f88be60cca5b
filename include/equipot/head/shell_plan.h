// How a head of nested spheres or ellipsoids is meshed and solved. What limits the accuracy is the distance
// from a source to the sensors that read it: a cell must not be much larger than that. Several meshes achieve
// this, and there are two ways of treating the sources. The plan is the pair that promises the least work.
#pragma once

#include <vector>

#include "equipot/head/shell_mesh.h"
#include "equipot/model/case.h"
#include "equipot/model/size_field.h"

namespace equipot {

struct ShellPlan {
  int divisions = 0;          ///< The cells along an edge of the cubed sphere.
  std::vector<Ball> targets;  ///< Places, each with the largest radius of the cells there.
  double head_radius = 0;
  /// Else the sources are point loads, or by reciprocity the sensors are, which gives the same numbers.
  bool subtracts_sources = false;
  /// Else it is the plan that releases 0.1 and 0.2 had too, so that the tasks in their checkpoints fit it.
  bool is_new = false;
  Core core = Core::small;
  SizeField sizes{};  ///< Of the targets, so that most cells need not be compared with each of them.

  bool is_too_large(const Ball& cell) const;
};

/// Collective, for a case whose geometry is Shells. It depends on neither the ranks nor the machine.
ShellPlan plan_shells(const Case& input, MPI_Comm comm);

/// Points within the rounding of an input file count as on the surface.
bool is_outside_shells(const Shells& shells, const Vec3& point);

}  // namespace equipot
