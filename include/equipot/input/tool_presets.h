// The tool files of inputs/tools, as the build embedded them.
#pragma once

#include <string>
#include <vector>

namespace equipot::input {

struct ToolPreset {
  std::string name;
  std::string text;
};

std::vector<ToolPreset> tool_presets();

}  // namespace equipot::input
