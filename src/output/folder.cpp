#include "equipot/output/folder.h"

#include <fmt/format.h>

#include <optional>
#include <system_error>
#include <utility>
#include <vector>

#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/base/parallel.h"
#include "equipot/output/file_names.h"
#include "equipot/output/open_file.h"
#include "equipot/output/text.h"

namespace equipot {
namespace {
namespace fs = std::filesystem;

constexpr const char* lock_name = ".equipot-lock";
constexpr const char* staging_name = ".equipot-staging";

/// Runs the step, and makes any rank's failure to write everyone's.
void fail_together(MPI_Comm comm, const fs::path& target, const std::function<void()>& step) {
  std::string failure;
  try {
    step();
  } catch (const std::system_error& error) {
    failure = fmt::format("cannot write {}: {}", shell_word(target.string()), error.code().message());
  } catch (const RunError& error) {
    failure = error.what();
  }
  failure = first_message(comm, failure);
  if (!failure.empty()) {
    throw RunError(failure);
  }
}

void move_into_place(const fs::path& folder) {
  const fs::path staging = folder / staging_name;
  for (const fs::directory_entry& file : fs::directory_iterator(staging)) {
    OpenFile(file.path()).flush_to_disk();
  }
  // Without a summary, a file such as log.las is not an earlier run's, but the user's.
  const bool had_results = fs::remove(folder / file_names::summary);
  for (const char* name : file_names::all) {
    if (fs::exists(staging / name)) {
      fs::rename(staging / name, folder / name);
    } else if (had_results) {
      fs::remove(folder / name);
    }
  }
}
}  // namespace

/// The sole right to write a folder. It leaves nothing behind, not even the folders it made if they are
/// empty.
class OutputFolder::Claim {
 public:
  explicit Claim(const fs::path& folder) : folder_(fs::absolute(folder)) {
    for (fs::path missing = folder_; !fs::exists(missing); missing = missing.parent_path()) {
      created_.push_back(missing);
    }
    fs::create_directories(folder_);
    // The last owner removes the lock file, possibly between its opening and its locking here.
    do {
      const OpenFile::Lock lock = lock_.emplace(folder_ / lock_name).try_lock();
      if (lock == OpenFile::Lock::busy) {
        throw RunError(fmt::format("another run is writing {}; wait for it, or choose another --output",
                                   shell_word(folder.string())));
      }
      if (lock == OpenFile::Lock::unsupported) {
        log_warning("the file system has no locks, so nothing stops a second run from writing this folder");
      }
    } while (!lock_->is_at_its_path());
  }

  ~Claim() {
    std::error_code ignored;
    fs::remove_all(folder_ / staging_name, ignored);
    fs::remove(folder_ / lock_name, ignored);
    lock_.reset();
    for (const fs::path& made : created_) {
      fs::remove(made, ignored);
    }
  }

  Claim(const Claim&) = delete;
  Claim& operator=(const Claim&) = delete;

  /// Clears what a killed run left, and finds now what would stop the commit later.
  void prepare() const {
    for (const char* name : file_names::all) {
      if (fs::is_directory(fs::symlink_status(folder_ / name))) {
        throw RunError(fmt::format("cannot write {}: it is a folder", shell_word((folder_ / name).string())));
      }
    }
    const fs::path staging = folder_ / staging_name;
    fs::remove_all(staging);
    fs::create_directory(staging);
    write_text_file(staging / "probe", "The disk is not full.");
    fs::remove(staging / "probe");
  }

 private:
  fs::path folder_;
  std::vector<fs::path> created_;  ///< Innermost first.
  std::optional<OpenFile> lock_;
};

fs::path default_output_folder(const fs::path& case_file) {
  const fs::path parent = fs::absolute(case_file).lexically_normal().parent_path().filename();
  return "results" / (case_file.filename() == "case.toml" && !parent.empty() ? parent : case_file.stem());
}

OutputFolder::OutputFolder(fs::path path, MPI_Comm comm) : path_(std::move(path)), comm_(comm) {
  fail_together(comm_, path_, [this] {
    if (rank_of(comm_) == 0) {
      claim_ = std::make_unique<Claim>(path_);
      claim_->prepare();
    }
  });
}

OutputFolder::~OutputFolder() = default;

void OutputFolder::stage(const std::string& name, const Writer& write) const {
  stage_on_all_ranks(
      name, claim_ ? write : [](const fs::path&) {});
}

void OutputFolder::stage_on_all_ranks(const std::string& name, const Writer& write) const {
  fail_together(comm_, path_ / name, [&] { write(fs::absolute(path_) / staging_name / name); });
}

void OutputFolder::commit() const {
  fail_together(comm_, path_, [this] {
    if (claim_) {
      move_into_place(path_);
    }
  });
}

}  // namespace equipot
