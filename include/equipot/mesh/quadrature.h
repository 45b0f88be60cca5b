// Quadrature rules on [0, 1].
#pragma once

#include "equipot/base/gauss.h"

namespace equipot {

const Rule& lobatto_rule(int points);

}  // namespace equipot
