// The libraries and the instruction set that the solver runs on.
#pragma once

#include <string>
#include <utility>
#include <vector>

namespace equipot {

/// Name and version of deal.II, PETSc, BLAS and SIMD.
std::vector<std::pair<std::string, std::string>> engine_versions();

/// Whether the BLAS in use is none of the known tuned ones.
bool blas_is_slow();

}  // namespace equipot
