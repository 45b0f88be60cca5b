// Compiled with -mavx512f.
#include "equipot/linalg/kernels/kernel_set.h"

namespace equipot {
namespace {
struct Avx512Set {
  static constexpr int bytes = 64;
  static constexpr const char* name = "AVX-512 (512 bits)";
};
}  // namespace

constexpr InstructionSet avx512_kernels{KernelSet<Avx512Set, float>::table(),
                                        KernelSet<Avx512Set, double>::table()};

}  // namespace equipot
