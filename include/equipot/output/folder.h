// The folder of a run's results. New files wait in a hidden folder inside it until all are complete.
#pragma once

#include <mpi.h>

#include <filesystem>
#include <functional>
#include <memory>
#include <string>

namespace equipot {

/// results/STEM under the working directory. A file named case.toml takes the name of its folder.
std::filesystem::path default_output_folder(const std::filesystem::path& case_file);

/// Every member that can fail is collective, and throws the same RunError on all ranks.
class OutputFolder {
 public:
  using Writer = std::function<void(const std::filesystem::path&)>;

  /// Creates and locks the folder, and makes sure that it can be written: construct it before the solve.
  OutputFolder(std::filesystem::path path, MPI_Comm comm);
  /// Discards whatever was not committed. Not collective.
  ~OutputFolder();
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;

  const std::filesystem::path& path() const { return path_; }
  MPI_Comm comm() const { return comm_; }

  /// Calls `write` on rank 0 with the temporary path of the file `name`. It reports by std::system_error.
  void stage(const std::string& name, const Writer& write) const;
  /// Likewise on every rank.
  void stage_on_all_ranks(const std::string& name, const Writer& write) const;

  /// Moves the staged files into place, and removes the earlier run's other result files.
  void commit() const;

 private:
  class Claim;

  std::filesystem::path path_;
  MPI_Comm comm_;
  std::unique_ptr<Claim> claim_;  ///< Rank 0 alone has one.
};

}  // namespace equipot
