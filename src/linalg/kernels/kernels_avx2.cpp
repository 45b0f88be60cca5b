// Compiled with -mavx2 -mfma.
#include "equipot/linalg/kernels/kernel_set.h"

namespace equipot {
namespace {
struct Avx2Set {
  static constexpr int bytes = 32;
  static constexpr const char* name = "AVX2 (256 bits)";
};
}  // namespace

constexpr InstructionSet avx2_kernels{KernelSet<Avx2Set, float>::table(),
                                      KernelSet<Avx2Set, double>::table()};

}  // namespace equipot
