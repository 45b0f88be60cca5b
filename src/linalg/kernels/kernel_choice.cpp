#include <cstdlib>
#include <string>
#include <type_traits>
#include <vector>

#include "equipot/linalg/kernels/kernels.h"

namespace equipot {
namespace {

/// Widest first.
std::vector<const InstructionSet*> usable_instruction_sets() {
  std::vector<const InstructionSet*> sets;
#ifdef __x86_64__
  const char* setting = std::getenv("EQUIPOT_SIMD");
  const std::string limit = setting == nullptr ? "" : setting;
  if (limit != "portable" && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    if (limit != "avx2" && __builtin_cpu_supports("avx512f")) {
      sets.push_back(&avx512_kernels);
    }
    sets.push_back(&avx2_kernels);
  }
#endif
  sets.push_back(&portable_kernels);
  return sets;
}

template <typename Number>
const Kernels<Number>& in_precision(const InstructionSet& set) {
  if constexpr (std::is_same_v<Number, float>) {
    return set.single;
  } else {
    return set.full;
  }
}

}  // namespace

template <typename Number>
const Kernels<Number>& kernels_for(int lanes) {
  static const std::vector<const InstructionSet*> sets = usable_instruction_sets();
  for (const InstructionSet* set : sets) {
    if (lanes > 2 && lanes % in_precision<Number>(*set).width == 0) {
      return in_precision<Number>(*set);
    }
  }
  return in_precision<Number>(*sets.front());
}

template const Kernels<float>& kernels_for(int);
template const Kernels<double>& kernels_for(int);

}  // namespace equipot
