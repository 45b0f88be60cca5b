// The life of one process of the program: MPI, threads, and what becomes of a failure.
#pragma once

#include <functional>

#include "equipot/base/error.h"

namespace equipot {

/// Runs `work` with MPI started and the log on rank 0, and returns the exit status. An InputError or RunError
/// is reported once. Any other exception aborts all ranks, with one line from the rank that threw it.
int run_process(const std::function<ExitStatus()>& work);

}  // namespace equipot
