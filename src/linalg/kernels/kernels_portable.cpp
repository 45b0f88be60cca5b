// SSE2 on x86-64, and whatever the compiler makes of 16-byte vectors elsewhere.
#include "equipot/linalg/kernels/kernel_set.h"

namespace equipot {
namespace {
struct PortableSet {
  static constexpr int bytes = 16;
  static constexpr const char* name = "portable (128 bits)";
};
}  // namespace

constexpr InstructionSet portable_kernels{KernelSet<PortableSet, float>::table(),
                                          KernelSet<PortableSet, double>::table()};

}  // namespace equipot
