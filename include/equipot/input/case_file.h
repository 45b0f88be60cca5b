// The way from a case file to a validated Case.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "equipot/base/parallel.h"
#include "equipot/model/case.h"

namespace equipot {

/// Reads a case and every file that it names, or throws InputError. Each override is the KEY=VALUE of --set.
/// It is collective: the ranks divide a real head among them, and the case must then be solved by the same
/// ranks. Without a communicator it makes no call of MPI, and this rank holds the whole head.
Case read_case(const std::filesystem::path& file, const std::vector<std::string>& overrides = {},
               MPI_Comm comm = this_rank_alone);

/// The same from the text that such a file would hold.
Case read_case_text(const std::string& text, const std::filesystem::path& file,
                    const std::vector<std::string>& overrides = {}, MPI_Comm comm = this_rank_alone);

/// The Markdown text of docs/case-reference.md, from the declarations of the keys.
std::string case_reference();

}  // namespace equipot
