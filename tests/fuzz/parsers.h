// Each of our parsers as a function of bytes, for libFuzzer and for the test that replays its inputs.
#pragma once

#include <map>
#include <string>

namespace equipot {

/// Throws InputError for bytes that it refuses, and std::logic_error if what it accepts breaks a promise on
/// which later code relies.
using Parser = void (*)(const std::string& bytes);

/// By the name of their folder under tests/fuzz/inputs.
const std::map<std::string, Parser>& parsers();

}  // namespace equipot
