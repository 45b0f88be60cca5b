// Checks of what the code itself promises, such as shapes and indices. They are on in every build, so they
// belong outside inner loops. Bad input is an InputError instead.
#pragma once

#include <stdexcept>
#include <string>

namespace equipot {

[[noreturn]] inline void fail_assertion(const char* condition, const char* function) {
  throw std::logic_error(std::string("internal error: ") + function + " needs " + condition);
}

}  // namespace equipot

#define EQUIPOT_ASSERT(condition)     \
  ((condition) ? static_cast<void>(0) \
               : ::equipot::fail_assertion(#condition, static_cast<const char*>(__func__)))
