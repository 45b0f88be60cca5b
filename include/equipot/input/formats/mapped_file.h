// A large file that is read from its start to its end, without being held in memory.
#pragma once

#include <filesystem>
#include <string_view>

namespace equipot::input {

class MappedFile {
 public:
  /// Throws InputError as read_bytes() does.
  MappedFile(const std::filesystem::path& file, std::size_t most_bytes);
  ~MappedFile();
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;

  std::string_view bytes() const { return {static_cast<const char*>(start_), size_}; }
  /// Gives back the memory of what has been read. The bytes stay valid.
  void release() const;

 private:
  std::size_t size_;
  void* start_ = nullptr;
};

}  // namespace equipot::input
