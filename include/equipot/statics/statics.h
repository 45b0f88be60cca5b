// Static boundary-value problems of conduction, electrostatics and magnetostatics.
#pragma once

#include "equipot/study/study.h"

namespace equipot {

std::unique_ptr<Study> make_statics_study(const Case& input, const Statics& statics, Tasks& tasks);

}  // namespace equipot
