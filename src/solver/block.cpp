#include "equipot/solver/block.h"

#include <sys/mman.h>

#include <new>

namespace equipot {

void* allocate_aligned(std::size_t bytes) {
  constexpr std::size_t cache_line = 64;
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  const std::size_t alignment = bytes >= huge_page ? huge_page : cache_line;
  const std::size_t rounded = (bytes / alignment + 1) * alignment;
  void* memory = std::aligned_alloc(alignment, rounded);
  if (memory == nullptr) {
    throw std::bad_alloc();
  }
#ifdef MADV_HUGEPAGE
  if (alignment == huge_page) {
    madvise(memory, rounded, MADV_HUGEPAGE);  // Only advice: gathers then miss the TLB less.
  }
#endif
  return memory;
}

}  // namespace equipot
