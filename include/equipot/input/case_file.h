// The way from a case file to a validated Case.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "equipot/model/case.h"

namespace equipot {

/// Reads a case and every file that it names, or throws InputError. Each override is the KEY=VALUE of --set.
/// It uses no MPI: every rank reads alike, but a real head is for rank 0 alone (see share_from_anatomy).
Case read_case(const std::filesystem::path& file, const std::vector<std::string>& overrides = {},
               bool with_anatomy = true);

/// The same from the text that such a file would hold.
Case read_case_text(const std::string& text, const std::filesystem::path& file,
                    const std::vector<std::string>& overrides = {}, bool with_anatomy = true);

/// The Markdown text of docs/case-reference.md, from the declarations of the keys.
std::string case_reference();

}  // namespace equipot
