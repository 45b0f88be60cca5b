// Potentials and lead fields of dipoles in a head, and with them those of MEG.
#pragma once

#include "equipot/head/head_model.h"
#include "equipot/study/study.h"

namespace equipot {

std::unique_ptr<Study> make_eeg_study(const Case& input, std::shared_ptr<const HeadModel> model,
                                      Tasks& tasks);

}  // namespace equipot
