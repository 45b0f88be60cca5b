// The versions of equipot and of all its libraries.
#pragma once

#include "equipot/output/writers.h"

namespace equipot {

Versions all_versions();

}  // namespace equipot
