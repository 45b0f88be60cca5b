// The file of `equipot layout`, as docs/results.md describes it.
#pragma once

#include <filesystem>

#include "equipot/model/layout.h"

namespace equipot {

/// For one rank alone. A failure is a std::system_error, and leaves an earlier file whole.
void write_layout_file(const std::filesystem::path& path, const Layout& layout);

}  // namespace equipot
