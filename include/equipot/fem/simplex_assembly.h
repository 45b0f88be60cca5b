// The stiffness of simplices, assembled straight into the compressed rows that the kernels apply.
#pragma once

#include <memory>

#include "equipot/fem/operators.h"

namespace equipot {

/// Collective. Simplices couple all their nodes, so the pattern is known beforehand, and no matrix of PETSc
/// is needed. A space with constraints, as periodic sides make them, takes the way through PETSc.
std::unique_ptr<SparseOperator<double>> assemble_simplices(const Space& space, const Coefficient& sigma);

}  // namespace equipot
