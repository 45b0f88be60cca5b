// The log on standard output. The program enables it on rank 0 alone.
#pragma once

#include <chrono>
#include <cstddef>
#include <string>

namespace equipot {

void enable_log(bool enabled);
void log_line(const std::string& text);
/// One line on standard error.
void log_warning(const std::string& text);
/// Likewise after the program's name, even if the log is off.
void write_error_line(const std::string& text);

/// Silences the log while it lives.
class QuietLog {
 public:
  QuietLog();
  ~QuietLog();
  QuietLog(const QuietLog&) = delete;
  QuietLog& operator=(const QuietLog&) = delete;

 private:
  bool was_enabled_;
};

/// Reports how far a long stage has come, at most every few seconds. A short stage prints nothing.
class Progress {
 public:
  Progress(std::string what, std::size_t total);
  void update(std::size_t done);

 private:
  std::string what_;
  std::size_t total_;
  std::chrono::steady_clock::time_point start_, reported_;
};

}  // namespace equipot
