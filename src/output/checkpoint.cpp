#include "equipot/output/checkpoint.h"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <nlohmann/json.hpp>
#include <string_view>
#include <system_error>
#include <utility>

#include "equipot/base/byte_hash.h"
#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/base/parallel.h"
#include "equipot/output/open_file.h"
#include "equipot/output/text.h"

namespace equipot {
namespace {
constexpr int checkpoint_format_version = 1;

struct RecordHead {
  std::int64_t unused = 0;  // Release 0.1 counted the stages here.
  Checkpoint::Key key{};
  std::uint64_t count = 0;
  std::uint64_t checksum = 0;
};

std::uint64_t record_checksum(const RecordHead& head, const double* values) {
  return hash_of_bytes({reinterpret_cast<const char*>(&head), sizeof head.unused + sizeof head.key}) ^
         hash_of_bytes({reinterpret_cast<const char*>(values), head.count * sizeof(double)});
}

/// False unless a whole and undamaged record lies between the stream's position and `end`.
bool read_record(std::istream& file, std::uint64_t end, RecordHead& head, std::vector<double>& values) {
  if (!file.read(reinterpret_cast<char*>(&head), sizeof head) ||
      head.count > (end - static_cast<std::uint64_t>(file.tellg())) / sizeof(double)) {
    return false;
  }
  values.resize(head.count);
  file.read(reinterpret_cast<char*>(values.data()),
            static_cast<std::streamsize>(head.count * sizeof(double)));
  return file && head.checksum == record_checksum(head, values.data());
}

void check_stream(const std::ios& stream) {
  if (!stream) {
    throw std::system_error(errno == 0 ? EIO : errno, std::generic_category());
  }
}
}  // namespace

Checkpoint::Checkpoint(std::filesystem::path file, Fingerprint fingerprint)
    : file_(std::move(file)), fingerprint_(std::move(fingerprint)) {}

std::string Checkpoint::header() const {
  return nlohmann::json{{"format_version", checkpoint_format_version},
                        {"equipot", EQUIPOT_VERSION},
                        {"knows_frames", true},
                        {"case", fingerprint_}}
      .dump();
}

/// Returns whether the records still hold.
bool Checkpoint::check_header(const std::string& line, const std::vector<std::string>& keys_of_frames) const {
  const auto refuse = [&](const std::string& reason) {
    throw InputError(
        fmt::format("cannot resume from the checkpoint {}: {}. To start afresh, leave out --resume",
                    shell_word(file_.string()), reason));
  };
  auto stored = nlohmann::json::parse(line, nullptr, false);
  auto own = nlohmann::json::parse(header());
  if (!stored.is_object() || !stored["case"].is_object()) {
    refuse("it is damaged, or is no checkpoint");
  }
  if (stored["format_version"] != own["format_version"]) {
    refuse(fmt::format("it has format {} and is from equipot {}, but this is format {} and equipot \"{}\"",
                       stored["format_version"].dump(), stored["equipot"].dump(), checkpoint_format_version,
                       EQUIPOT_VERSION));
  }
  std::string outdated;
  for (const nlohmann::json& keys : {own["case"], stored["case"]}) {
    for (const auto& item : keys.items()) {
      if (stored["case"][item.key()] == own["case"][item.key()]) {
        continue;
      }
      if (stored.contains("knows_frames") ||
          std::find(keys_of_frames.begin(), keys_of_frames.end(), item.key()) == keys_of_frames.end()) {
        refuse(
            fmt::format("it is of a different case; {}, or a file that it names, has changed", item.key()));
      }
      outdated = item.key();
    }
  }
  if (!outdated.empty()) {
    log_warning(fmt::format(
        "the checkpoint is from release 0.2, which differed in {}, so its tasks are solved again", outdated));
  }
  return outdated.empty();
}

std::size_t Checkpoint::resume(const std::vector<std::string>& keys_of_frames) {
  std::ifstream file(file_, std::ios::binary);
  check_stream(file);
  std::string line;
  if (!std::getline(file, line) || file.eof()) {
    return 0;  // The run was killed as it began the file.
  }
  if (!check_header(line, keys_of_frames)) {
    return 0;
  }
  const std::uint64_t size = std::filesystem::file_size(file_);
  RecordHead head;
  std::vector<double> values;
  for (end_ = file.tellg(); read_record(file, size, head, values); end_ = file.tellg()) {
    places_[head.key] = end_;
  }
  // The parts of a divided task have their number above bit 32 of the number of tasks.
  return std::count_if(places_.begin(), places_.end(),
                       [](const auto& record) { return record.first[2] < std::int64_t{1} << 32; });
}

std::vector<double> Checkpoint::load(const Key& key) const {
  std::ifstream file(file_, std::ios::binary);
  file.seekg(static_cast<std::streamoff>(places_.at(key)));
  RecordHead head;
  std::vector<double> values;
  if (!read_record(file, end_, head, values)) {
    throw std::system_error(EIO, std::generic_category());
  }
  return values;
}

std::uint64_t Checkpoint::reserve(const Key& key, std::size_t count) {
  if (end_ == 0) {
    const std::string line = header() + '\n';
    write_text_file(file_, line);
    end_ = line.size();
  }
  std::filesystem::resize_file(file_, end_);  // Drops what a kill cut short.
  return places_[key] = std::exchange(end_, end_ + sizeof(RecordHead) + count * sizeof(double));
}

void Checkpoint::fill(MPI_Comm comm, const std::filesystem::path& file, std::uint64_t place, const Key& key,
                      const double* values, std::size_t count) {
  // A rank that cannot see the file must say so before the others wait for it in MPI-IO.
  if (any_of_ranks(comm, !std::ifstream(file))) {
    throw std::system_error(ENOENT, std::generic_category());
  }
  RecordHead head{0, key, count, 0};
  head.checksum = record_checksum(head, values);
  MPI_File shared = MPI_FILE_NULL;
  bool is_written = false;
  open_for_mpi(file, [&](const char* name) {
    is_written = MPI_File_open(comm, name, MPI_MODE_WRONLY, MPI_INFO_NULL, &shared) == MPI_SUCCESS;
  });
  const auto write = [&](std::uint64_t offset, const void* data, std::size_t words) {
    MPI_Status status;
    int written = 0;
    is_written = is_written &&
                 MPI_File_write_at(shared, static_cast<MPI_Offset>(offset), data, static_cast<int>(words),
                                   MPI_UINT64_T, &status) == MPI_SUCCESS &&
                 MPI_Get_count(&status, MPI_UINT64_T, &written) == MPI_SUCCESS &&
                 static_cast<std::size_t>(written) == words;
  };
  errno = 0;
  write(place, &head, sizeof head / sizeof(std::uint64_t));
  write(place + sizeof head, values, count);
  const int cause = errno == 0 ? EIO : errno;
  if (shared == MPI_FILE_NULL || MPI_File_close(&shared) != MPI_SUCCESS || !is_written) {
    throw std::system_error(cause, std::generic_category());
  }
}

void Checkpoint::store(const Key& key, const std::vector<double>& values) {
  reserve(key, values.size());
  std::ofstream file(file_, std::ios::binary | std::ios::app);
  RecordHead head{0, key, values.size(), 0};
  head.checksum = record_checksum(head, values.data());
  file.write(reinterpret_cast<const char*>(&head), sizeof head);
  file.write(reinterpret_cast<const char*>(values.data()),
             static_cast<std::streamsize>(values.size() * sizeof(double)));
  file.close();
  check_stream(file);
  if (std::chrono::steady_clock::now() - flushed_ > std::chrono::minutes(1)) {
    flush_to_disk();
  }
}

void Checkpoint::flush_to_disk() {
  if (end_ > 0) {
    OpenFile(file_).flush_to_disk();
  }
  flushed_ = std::chrono::steady_clock::now();
}

}  // namespace equipot
