// Wall-clock time by stage, and peak memory, of this process.
#pragma once

#include <chrono>
#include <cstddef>
#include <map>
#include <string>

namespace equipot {

/// Charges the time until its destruction to a stage. An inner timer pauses the outer one, so the stages add
/// up.
class StageTimer {
 public:
  explicit StageTimer(std::string stage);
  ~StageTimer();
  StageTimer(const StageTimer&) = delete;
  StageTimer& operator=(const StageTimer&) = delete;

 private:
  void charge();

  std::string stage_;
  StageTimer* outer_;
  std::chrono::steady_clock::time_point start_;
};

/// Seconds by stage since the process began or the timers were reset, with their "total".
std::map<std::string, double> stage_seconds();
void reset_timers();

std::size_t peak_memory_bytes();

}  // namespace equipot
