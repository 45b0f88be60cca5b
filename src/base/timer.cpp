#include "equipot/base/timer.h"

#include <sys/resource.h>

#include <utility>

namespace equipot {
namespace {
using Clock = std::chrono::steady_clock;
Clock::time_point timers_began = Clock::now();
std::map<std::string, double> charged_seconds;
StageTimer* innermost_timer = nullptr;
}  // namespace

StageTimer::StageTimer(std::string stage)
    : stage_(std::move(stage)), outer_(innermost_timer), start_(Clock::now()) {
  if (outer_ != nullptr) {
    outer_->charge();
  }
  innermost_timer = this;
}

StageTimer::~StageTimer() {
  charge();
  innermost_timer = outer_;
  if (outer_ != nullptr) {
    outer_->start_ = Clock::now();
  }
}

void StageTimer::charge() {
  charged_seconds[stage_] += std::chrono::duration<double>(Clock::now() - start_).count();
}

std::map<std::string, double> stage_seconds() {
  std::map<std::string, double> seconds = charged_seconds;
  seconds["total"] = std::chrono::duration<double>(Clock::now() - timers_began).count();
  return seconds;
}

void reset_timers() {
  charged_seconds.clear();
  timers_began = Clock::now();
}

std::size_t peak_memory_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<std::size_t>(usage.ru_maxrss) * 1024;  // Linux counts KiB.
}

}  // namespace equipot
