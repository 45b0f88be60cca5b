// Sensitivities of a log's readings, geometric factors and the sensitivity field.
#pragma once

#include <functional>
#include <vector>

#include "equipot/borehole/galvanic/logging_tool.h"

namespace equipot {

/// Collective. `starts` has the index of each window's first depth, and then the end. The results must
/// already hold the fields, if there are to be any.
void add_sensitivities(LoggingTool& tool, const FinishedLog& log, const std::vector<std::size_t>& starts,
                       const std::function<LogWindow&(std::size_t)>& open_window, const LengthUnit& unit,
                       Results& results);

}  // namespace equipot
