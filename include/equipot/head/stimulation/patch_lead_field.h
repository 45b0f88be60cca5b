// The voltages that very many dipoles give the patches, divided among the ranks by position.
#pragma once

#include <functional>
#include <vector>

#include "equipot/base/share.h"
#include "equipot/study/tasks.h"

namespace equipot {

/// Each batch of patches is a task, and the voltages are real. That takes half the memory of a reading of the
/// sweep, which serves for fewer dipoles and at frequencies.
class PatchLeadField {
 public:
  /// Both must outlive it.
  PatchLeadField(const Case& input, Tasks& tasks);

  const Share& share() const { return share_; }
  /// Collective. `read` solves for 1 A into each patch of a batch, and returns what read_dipoles() gives,
  /// packed for this share. Returns the relative change from the step before in the 2-norm, as a sweep's
  /// reading has it.
  double compute(const Discretisation& step, int series,
                 const std::function<std::vector<double>(std::size_t batch)>& read);
  void publish(Results& results);

 private:
  const Dipoles& dipoles_;
  Tasks& tasks_;
  std::size_t patches_;
  Share share_;
  Array voltages_;  // Patches x this rank's sources.
};

}  // namespace equipot
