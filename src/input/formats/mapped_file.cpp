#include "equipot/input/formats/mapped_file.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <new>

#include "equipot/input/schema/text.h"

namespace equipot::input {

MappedFile::MappedFile(const std::filesystem::path& file, std::size_t most_bytes)
    : size_(checked_file_size(file, most_bytes)) {
  if (size_ == 0) {
    return;
  }
  const int descriptor = open(file.c_str(), O_RDONLY);
  start_ = mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, descriptor, 0);
  const bool lacks_memory = start_ == MAP_FAILED && errno == ENOMEM;
  close(descriptor);
  if (lacks_memory) {
    throw std::bad_alloc();
  }
  if (start_ == MAP_FAILED) {
    fail_at(file.string(), 0, "the file cannot be read; check its permissions");
  }
}

MappedFile::~MappedFile() {
  munmap(start_, size_);
}

void MappedFile::release() const {
  madvise(start_, size_, MADV_DONTNEED);
}

}  // namespace equipot::input
