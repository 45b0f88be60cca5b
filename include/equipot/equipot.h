// equipot as a library: load a case, run it on a communicator, read the results. This header, and the two of
// errors that it includes, are the stable interface; docs/installation.md describes it.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "equipot/base/error.h"
#include "equipot/base/stop.h"

namespace equipot {

struct Case;

/// One dataset of results.h5, row-major.
struct Values {
  std::vector<std::size_t> shape;
  std::vector<double> real;
  std::vector<double> imaginary;  ///< Empty unless the dataset is complex.
  std::string units;
};

/// The output folder of a finished run. It needs no MPI, and throws InputError for what it cannot find.
class Solution {
 public:
  explicit Solution(std::filesystem::path folder);

  /// The paths are those of results.h5, such as "/electrodes/potential" and "/electrodes/names".
  Values values(const std::string& path) const;
  std::vector<std::string> names(const std::string& path) const;

  /// None if the discretisation was pinned.
  std::optional<double> estimated_error() const { return estimated_error_; }
  /// Empty if the tolerance was reached; else why not, and what to change.
  const std::string& shortfall() const { return shortfall_; }

 private:
  std::filesystem::path folder_;
  std::optional<double> estimated_error_;
  std::string shortfall_;
};

/// As the options of `equipot run`.
struct RunOptions {
  bool resume = false;
  std::optional<double> time_limit;  ///< Seconds.
  std::vector<std::string> petsc_options;
};

class Simulation {
 public:
  /// Reads and checks the case and its files, or throws InputError. Each override is the KEY=VALUE of --set.
  explicit Simulation(const std::filesystem::path& case_file, const std::vector<std::string>& overrides = {});

  /// Collective over `comm` alone; MPI must be running. Writes the folder as `equipot run` does. InputError,
  /// RunError and Interrupted are thrown on all ranks alike. Any other exception may be one rank's own, and
  /// calls for MPI_Abort.
  Solution run(MPI_Comm comm, const std::filesystem::path& folder, const RunOptions& options = {}) const;

 private:
  std::shared_ptr<const Case> case_;
};

}  // namespace equipot
