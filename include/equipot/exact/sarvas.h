// MEG and TMS in a spherically symmetric conductor, whose conductivities then do not matter (Sarvas 1987).
#pragma once

#include "equipot/model/case.h"
#include "equipot/model/results.h"

namespace equipot {

/// Adds the MEG or the TMS results of a case with coils. Throws InputError if the head lacks that symmetry.
void add_exact_magnetic_fields(const Case& problem, const Shells& shells, Results& results);

}  // namespace equipot
