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

/// Likewise one of the example cases that `equipot validate` runs, by its file's name without the extension.
std::string example_text(const std::string& name);

}  // namespace equipot::input
