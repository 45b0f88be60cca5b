// The dual problem of a rotationally symmetric log: current lines, and bounds on a resistance.
#pragma once

#include "equipot/borehole/galvanic/logging_tool.h"

namespace equipot {

/// Collective. Adds the stream function to the fields, if there are any, and for metal electrodes
/// the bounds on their resistance to infinity.
void add_stream_function(MPI_Comm comm, LoggingTool& tool, const FinishedLog& log, Results& results);

}  // namespace equipot
