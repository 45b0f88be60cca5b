#include "equipot/base/log.h"

#include <fmt/format.h>

#include <cstdio>
#include <utility>

namespace equipot {
namespace {
bool log_enabled = false;
}

void enable_log(bool enabled) {
  log_enabled = enabled;
}

void log_line(const std::string& text) {
  if (log_enabled) {
    std::puts(text.c_str());
    std::fflush(stdout);
  }
}

void log_warning(const std::string& text) {
  if (log_enabled) {
    write_error_line("warning: " + text);
  }
}

// Newer C libraries let fprintf write a long line in pieces, of which Open MPI 5 may pass one on to standard
// output.
void write_error_line(const std::string& text) {
  std::fputs(("equipot: " + text + "\n").c_str(), stderr);
}

QuietLog::QuietLog() : was_enabled_(std::exchange(log_enabled, false)) {}

QuietLog::~QuietLog() {
  log_enabled = was_enabled_;
}

Progress::Progress(std::string what, std::size_t total)
    : what_(std::move(what)), total_(total), start_(std::chrono::steady_clock::now()), reported_(start_) {}

void Progress::update(std::size_t done) {
  const auto now = std::chrono::steady_clock::now();
  if (done == 0 || done >= total_ || now - reported_ < std::chrono::seconds(5)) {
    return;
  }
  reported_ = now;
  const double elapsed = std::chrono::duration<double>(now - start_).count();
  const double left = elapsed * static_cast<double>(total_ - done) / static_cast<double>(done);
  log_line(fmt::format("    {} of {} {}, about {:.0f} s left", done, total_, what_, left));
}

}  // namespace equipot
