// Resistivity logs: the apparent resistivities that a tool of electrodes reads along a well.
#pragma once

#include "equipot/study/study.h"

namespace equipot {

std::unique_ptr<Study> make_log_study(const Case& input, Tasks& tasks);

}  // namespace equipot
