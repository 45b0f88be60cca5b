// The failures that equipot reports, and their exit statuses.
#pragma once

#include <stdexcept>

namespace equipot {

enum class ExitStatus { done = 0, failed = 1, bad_input = 2, tolerance_missed = 3, interrupted = 75 };

/// Bad input. Every rank throws it alike, so that one reports and the others leave quietly.
/// The message gives the file, the line, the key, the value and what would be right.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A computation or a write failed, and every rank throws alike. Any other exception is taken to be
/// one rank's own, and aborts the job.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace equipot
