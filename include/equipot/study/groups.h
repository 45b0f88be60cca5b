// The studies of all groups of ranks, seen as one.
#pragma once

#include "equipot/study/study.h"

namespace equipot {

/// Collective over all groups, like the study that it returns. `make` builds the study of this rank's group.
/// The memory is that of all groups, and the fields are those of the first.
std::unique_ptr<Study> join_groups(Tasks& tasks, const std::function<std::unique_ptr<Study>()>& make);

}  // namespace equipot
