// Runs a case by finite elements: the one place that knows all the applications.
#pragma once

#include <mpi.h>

#include <memory>

#include "equipot/study/study.h"

namespace equipot {

class HeadModel;

/// Into how many groups the case wants its ranks divided.
int group_count(const Case& input);

/// Collective over all groups: the study that Case::study names. A head's study works on `head`, which is
/// made first if it is null.
std::unique_ptr<Study> make_study(const Case& input, Tasks& tasks, std::shared_ptr<HeadModel>& head);

/// Collective. A PetscSession must be running.
Results run_study(const Case& input, MPI_Comm comm, const RunControl& control = {});

/// Collective. Logs the size and the memory of the run, without solving.
void check_study(const Case& input, MPI_Comm comm);

}  // namespace equipot
