// Analytic solutions: the truth that the finite elements are measured against.
#pragma once

#include "equipot/model/case.h"
#include "equipot/model/results.h"

namespace equipot {

/// Solves the case on this process alone. Throws InputError, saying why, if it has no analytic solution.
/// The report holds the truncation error, and a shortfall if that exceeds the case's tolerance.
Results exact_solution(const Case& problem);

}  // namespace equipot
