#include "equipot/program/process.h"

#include <dlfcn.h>
#include <malloc.h>
#include <mpi.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <new>
#include <sstream>
#include <string>

#include "equipot/base/log.h"
#include "equipot/base/memory.h"
#include "equipot/base/parallel.h"
#include "equipot/base/stop.h"
#include "equipot/output/hdf5_file.h"

namespace equipot {
namespace {
[[maybe_unused]] constexpr int mebibyte = 1 << 20;

std::string environment_value(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

/// Open MPI spends most of its start on a helper daemon and on probing networks, which one machine does not
/// need. Settings in the user's environment stay as they are.
void shorten_mpi_start() {
  constexpr std::array launcher_marks = {"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK", "SLURM_STEP_ID"};
  const bool alone = std::all_of(launcher_marks.begin(), launcher_marks.end(),
                                 [](const char* name) { return environment_value(name).empty(); });
  const std::string ranks = environment_value("OMPI_COMM_WORLD_SIZE");
  if (alone) {
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_btl", "self", 0);
    // Isolated processes would all share one session folder, which the first to end removes.
    const std::string scratch = environment_value("TMPDIR");
    const std::string session = (scratch.empty() ? "/tmp" : scratch) + "/equipot-mpi." +
                                std::to_string(getuid()) + "." + std::to_string(getpid());
    setenv("OMPI_MCA_orte_top_session_dir", session.c_str(), 0);
  }
  if (alone || (!ranks.empty() && ranks == environment_value("OMPI_COMM_WORLD_LOCAL_SIZE"))) {
    setenv("OMPI_MCA_pml", "ob1", 0);
  }
}

/// The ranks fill the cores already. Which BLAS is loaded is known only at run time.
void hold_blas_to_one_thread() {
  if (void* setter = dlsym(RTLD_DEFAULT, "openblas_set_num_threads")) {
    reinterpret_cast<void (*)(int)>(setter)(1);
  }
}

/// Each step frees its vectors and asks for larger ones. Pages that go back to the system in between must be
/// faulted in and cleared again, which takes a tenth of a short run.
void keep_freed_memory() {
#ifdef __GLIBC__
  mallopt(M_MMAP_THRESHOLD, 32 * mebibyte);
  mallopt(M_TRIM_THRESHOLD, 512 * mebibyte);
#endif
}

/// Faulting the heap in page by page takes as long again, and longer on virtual machines, where the ranks'
/// faults wait for each other. So its first part is laid out at once, in huge pages. Untouched, they cost
/// address space alone.
void lay_out_heap() {
#ifdef __GLIBC__
  if (rlimit space{}; getrlimit(RLIMIT_AS, &space) != 0 || space.rlim_cur != RLIM_INFINITY) {
    return;
  }
  constexpr int first_part = 384 * mebibyte;
  constexpr int usual_pad = mebibyte / 8;
  mallopt(M_TOP_PAD, first_part);
  void* start = std::malloc(std::size_t{16} * mebibyte);
  advise_huge_pages(start, first_part);
  std::free(start);
  mallopt(M_TOP_PAD, usual_pad);
#endif
}

std::string on_one_line(const std::string& text) {
  std::istringstream words(text);
  std::string line;
  for (std::string word; words >> word;) {
    line += (line.empty() ? "" : " ") + word;
  }
  return line;
}

/// As the terminate handler, this runs before the stack unwinds. Destructors that communicate would wait for
/// ever for the other ranks.
[[noreturn]] void abort_all_ranks() {
  const auto report = [](const char* cause) {
    std::fprintf(stderr, "equipot: error on rank %d: %s\n", rank_of(MPI_COMM_WORLD), cause);
  };
  try {
    if (const std::exception_ptr thrown = std::current_exception()) {
      std::rethrow_exception(thrown);
    }
    report("a library ended the program");
  } catch (const std::bad_alloc&) {
    report("out of memory; loosen accuracy.tolerance, set solver.memory_limit or use more machines");
  } catch (const std::exception& error) {
    report(on_one_line(error.what()).c_str());
  } catch (...) {
    report("a library failed without saying why");
  }
  constexpr int status = static_cast<int>(ExitStatus::failed);
  if (size_of(MPI_COMM_WORLD) > 1) {
    MPI_Abort(MPI_COMM_WORLD, status);
  }
  std::_Exit(status);
}

ExitStatus report_once(const std::exception& error, ExitStatus status) {
  if (rank_of(MPI_COMM_WORLD) == 0) {
    write_error_line(std::string(status == ExitStatus::interrupted ? "" : "error: ") + error.what());
  }
  return status;
}
}  // namespace

int run_process(const std::function<ExitStatus()>& work) {
  std::signal(SIGXFSZ, SIG_IGN);  // A limit on file size then fails the write, like a full disk.
  hold_blas_to_one_thread();
  keep_freed_memory();
  lay_out_heap();
  shorten_mpi_start();
  start_hdf5();
  MPI_Init(nullptr, nullptr);
  const std::terminate_handler usual_handler = std::set_terminate(abort_all_ranks);
  enable_log(rank_of(MPI_COMM_WORLD) == 0);

  ExitStatus status = ExitStatus::failed;
  try {
    status = work();
  } catch (const InputError& error) {
    status = report_once(error, ExitStatus::bad_input);
  } catch (const RunError& error) {
    status = report_once(error, ExitStatus::failed);
  } catch (const Interrupted& stop) {
    status = report_once(stop, ExitStatus::interrupted);
  }

  // The launcher kills all ranks once one has left with a status, so rank 0 must have spoken by then.
  std::fflush(stdout);
  MPI_Barrier(MPI_COMM_WORLD);
  std::set_terminate(usual_handler);
  MPI_Finalize();
  return static_cast<int>(status);
}

}  // namespace equipot
