// Transcranial magnetic stimulation: the electric field that a coil induces in a head.
#pragma once

#include "equipot/head/head_model.h"
#include "equipot/study/study.h"

namespace equipot {

std::unique_ptr<Study> make_tms_study(const Case& input, std::shared_ptr<const HeadModel> model,
                                      Tasks& tasks);

}  // namespace equipot
