// Currents through patches on a scalp, and the voltages that dipoles give such patches.
#pragma once

#include "equipot/head/head_model.h"
#include "equipot/study/study.h"

namespace equipot {

std::unique_ptr<Study> make_stimulation_study(const Case& input, std::shared_ptr<const HeadModel> model,
                                              Tasks& tasks);

}  // namespace equipot
