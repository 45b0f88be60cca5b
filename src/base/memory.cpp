#include "equipot/base/memory.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <limits>
#include <memory>
#include <string>

#include "equipot/base/parallel.h"

namespace equipot {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// A line "name value kB" of a file under /proc, in bytes.
double proc_bytes(const char* file, const std::string& name, double otherwise) {
  std::ifstream stream(file);
  for (std::string word; stream >> word;) {
    if (double kibibytes = 0; word == name && stream >> kibibytes) {
      return kibibytes * 1024;
    }
  }
  return otherwise;
}

/// The tightest limit of this process's control group and those above it, in either version of the interface.
double control_group_limit() {
  double limit = unlimited;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.rfind("0::", 0) == 0;
    if (!unified && line.find(":memory:") == std::string::npos) {
      continue;
    }
    const std::string root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    for (std::filesystem::path group = line.substr(line.rfind(':') + 1);; group = group.parent_path()) {
      std::ifstream file(root + group.string() + (unified ? "/memory.max" : "/memory.limit_in_bytes"));
      if (double bytes = 0; file >> bytes) {
        limit = std::min(limit, bytes);
      }
      if (!group.has_relative_path()) {
        break;
      }
    }
  }
  return limit;
}

/// What SLURM has granted on this machine, which it need not enforce by a control group.
double slurm_limit() {
  const auto number = [](const char* name) {
    const char* text = std::getenv(name);
    return text == nullptr ? 0 : std::strtod(text, nullptr);
  };
  const double per_node = number("SLURM_MEM_PER_NODE");
  const double mebibytes =
      per_node > 0 ? per_node : number("SLURM_MEM_PER_CPU") * number("SLURM_CPUS_ON_NODE");
  return mebibytes > 0 ? mebibytes * gibibyte / 1024 : unlimited;
}

}  // namespace

double program_bytes(MPI_Comm comm) {
  return 0.17 * gibibyte * size_of(comm);
}

void advise_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  if (std::align(huge_page_bytes, huge_page_bytes, memory, bytes) != nullptr) {
    madvise(memory, bytes - bytes % huge_page_bytes, MADV_HUGEPAGE);
  }
#endif
}

double usable_memory(MPI_Comm comm) {
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  const double resident = proc_bytes("/proc/self/status", "VmRSS:", 0);
  const double shared =
      proc_bytes("/proc/self/status", "RssShmem:", 0);  // It would count once for each rank.
  const double installed =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  const double free =
      proc_bytes("/proc/meminfo", "MemAvailable:", installed) + sum_over(machine, resident - shared);
  double share = std::min({free, control_group_limit(), slurm_limit()}) / size_of(machine);
  MPI_Comm_free(&machine);
  if (rlimit space{}; getrlimit(RLIMIT_AS, &space) == 0 && space.rlim_cur != RLIM_INFINITY) {
    share = std::min(share, static_cast<double>(space.rlim_cur) -
                                proc_bytes("/proc/self/status", "VmSize:", 0) + resident);
  }
  return min_over(comm, share) * size_of(comm);
}

}  // namespace equipot
