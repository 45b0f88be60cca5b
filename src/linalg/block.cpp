#include "equipot/linalg/block.h"

#include <new>

#include "equipot/base/memory.h"

namespace equipot {

void* allocate_aligned(std::size_t bytes) {
  constexpr std::size_t cache_line = 64;
  const std::size_t alignment = bytes >= huge_page_bytes ? huge_page_bytes : cache_line;
  const std::size_t rounded = (bytes / alignment + 1) * alignment;
  void* memory = std::aligned_alloc(alignment, rounded);
  if (memory == nullptr) {
    throw std::bad_alloc();
  }
  advise_huge_pages(memory, rounded);
  return memory;
}

}  // namespace equipot
