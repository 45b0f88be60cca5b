// What a case's numbers depend on, in short.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "equipot/model/case.h"

namespace equipot {

/// A hash of each key's value in the resolved case. A file counts by its content, wherever it lies. Keys that
/// only say how to use the machine are left out.
std::map<std::string, std::uint64_t> case_fingerprint(const Case& input);

}  // namespace equipot
