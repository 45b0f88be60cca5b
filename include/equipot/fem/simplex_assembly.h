// The stiffness of simplices, assembled straight into the compressed rows that the kernels apply.
#pragma once

#include <memory>

#include "equipot/fem/operators.h"

namespace equipot {

/// Collective. Simplices have no hanging nodes and couple all their nodes, so the pattern is known
/// beforehand. That takes half the time and the memory of a LocalMatrix on its way through PETSc.
std::unique_ptr<SparseOperator<double>> assemble_simplices(const Space& space, const Coefficient& sigma);

}  // namespace equipot
