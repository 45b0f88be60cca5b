// Potentials and lead fields of dipoles in a head.
#pragma once

#include "equipot/head/head_model.h"
#include "equipot/study/study.h"

namespace equipot {

std::unique_ptr<Study> make_head_study(const Case& input, std::unique_ptr<HeadModel> model, Tasks& tasks);

}  // namespace equipot
