// The lengths wanted for the edges of a real head's cells.
#pragma once

#include <vector>

#include "equipot/mesh/edge_bisection.h"
#include "equipot/model/case.h"
#include "equipot/model/level_sets.h"
#include "equipot/model/size_field.h"

namespace equipot {

/// An error in the potential at one place reaches a reading through the dipole's field there, which falls as
/// the cube of the distance. So cells are small at sources and sensors, and on interfaces that are strongly
/// curved and near a source. The lengths are those at scale 1; each step of a run shrinks all of them alike,
/// so that the change between steps holds every part of the error.
class Grading {
 public:
  /// Collective. `anatomy` is null if the cells follow the interfaces already. `radius` is the head's.
  Grading(const Case& input, MPI_Comm comm, double radius, const LevelSets* anatomy);

  /// Collective: whether an edge is too long at a scale. `focus` is empty, or has a further factor for the
  /// lengths around each source position. The test refers to this grading.
  EdgeTest edge_test(double scale, const MachineList<double>& focus) const;
  /// Anywhere in a mesh that is fitted to interfaces.
  double longest() const;

 private:
  MPI_Comm comm_;
  std::vector<SizeField::Target> sources_;  // This rank's equal run of them.
  SizeField elsewhere_;                     // At sensors and interfaces.
  double radius_;
};

}  // namespace equipot
