#include "equipot/linalg/block.h"

#include <atomic>
#include <new>

#include "equipot/base/memory.h"

namespace equipot {
namespace {

constexpr std::size_t cache_line = 64;

}  // namespace

void* allocate_aligned(std::size_t bytes) {
  const std::size_t alignment = bytes >= huge_page_bytes ? huge_page_bytes : cache_line;
  const std::size_t rounded = (bytes / alignment + 1) * alignment;
  void* memory = std::aligned_alloc(alignment, rounded);
  if (memory == nullptr) {
    throw std::bad_alloc();
  }
  advise_huge_pages(memory, rounded);
  return memory;
}

// The kernels read and write the same rows of several blocks. If all began on a huge page, those rows would
// compete for one set of each cache.
std::size_t next_stagger(std::size_t bytes) {
  // Five small pages, and the golden section of one, which spreads a cycle of places evenly over its 64
  // lines.
  constexpr std::size_t stride = (5 * 64 + 25) * cache_line;
  constexpr std::size_t places = 13;
  static std::atomic<std::size_t> count = 0;
  return bytes >= huge_page_bytes ? count++ % places * stride : 0;
}

}  // namespace equipot
