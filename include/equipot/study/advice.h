// What `equipot check` says of a run's size, and of the job to ask for.
#pragma once

#include "equipot/study/study.h"

namespace equipot {

/// Collective. Builds nothing of the size that it forecasts.
void log_advice(const Case& input, Study& study, const Tasks& tasks);

}  // namespace equipot
