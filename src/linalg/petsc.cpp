#include "equipot/linalg/petsc.h"

#include <fmt/format.h>

#include <cstring>
#include <exception>
#include <new>

#include "equipot/base/error.h"
#include "equipot/base/log.h"
#include "equipot/linalg/block.h"
#include "equipot/linalg/petsc_handles.h"

namespace equipot {
namespace {

std::string last_petsc_message;
std::vector<std::string> options_of_user;

/// Keeps the first message of an error in place of printing a traceback.
PetscErrorCode remember_error(MPI_Comm /*comm*/, int /*line*/, const char* /*function*/, const char* /*file*/,
                              PetscErrorCode code, PetscErrorType type, const char* message,
                              void* /*context*/) {
  if (type == PETSC_ERROR_INITIAL && message != nullptr) {
    last_petsc_message = message;
  }
  return code;
}

/// Gives PETSc's work vectors the alignment and the huge pages of the solver's own blocks.
PetscErrorCode allocate_for_petsc(std::size_t bytes, PetscBool clear, int /*line*/, const char* /*function*/,
                                  const char* /*file*/, void** memory) {
  try {
    *memory = bytes == 0 ? nullptr : allocate_aligned(bytes);
  } catch (const std::bad_alloc&) {
    return PETSC_ERR_MEM;
  }
  if (clear == PETSC_TRUE && bytes > 0) {
    std::memset(*memory, 0, bytes);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode release_for_petsc(void* memory, int /*line*/, const char* /*function*/, const char* /*file*/) {
  std::free(memory);
  return PETSC_SUCCESS;
}

PetscErrorCode reallocate_for_petsc(std::size_t bytes, int /*line*/, const char* /*function*/,
                                    const char* /*file*/, void** memory) {
  void* moved = std::realloc(*memory, std::max<std::size_t>(bytes, 1));
  if (moved == nullptr) {
    return PETSC_ERR_MEM;
  }
  *memory = moved;
  return PETSC_SUCCESS;
}

void warn_of_unused_options() {
  PetscInt count = 0;
  char** names = nullptr;
  char** values = nullptr;
  PetscOptionsLeftGet(nullptr, &count, &names, &values);
  for (PetscInt k = 0; k < count; ++k) {
    const std::string name = std::string("-") + names[k];
    const bool given =
        std::find(options_of_user.begin(), options_of_user.end(), name) != options_of_user.end();
    // PETSc reads these as it ends.
    if (given && name.rfind("-log_", 0) != 0 && name.rfind("-options_", 0) != 0 && name != "-memory_view") {
      log_warning(fmt::format("the PETSc option {} was not used by this solver", name));
    }
  }
  PetscOptionsLeftRestore(nullptr, &count, &names, &values);
}

}  // namespace

PetscSession::PetscSession(const std::vector<std::string>& options, MPI_Comm comm)
    : words_{"equipot", "-no_signal_handler"} {
  options_of_user = options;
  words_.insert(words_.end(), options.begin(), options.end());
  for (std::string& word : words_) {
    arguments_.push_back(word.data());
  }
  int count = static_cast<int>(arguments_.size());
  arguments_.push_back(nullptr);
  char** values = arguments_.data();
  PetscBool running = PETSC_FALSE;
  PetscInitialized(&running);
  started_here_ = running == PETSC_FALSE;
  if (started_here_) {
    PETSC_COMM_WORLD = comm;
    check(PetscMallocSet(allocate_for_petsc, release_for_petsc, reallocate_for_petsc));
  }
  PetscPushErrorHandler(remember_error, nullptr);
  check(started_here_ ? PetscInitialize(&count, &values, nullptr, nullptr)
                      : PetscOptionsInsertArgs(nullptr, count - 2, values + 2));
}

PetscSession::~PetscSession() {
  // An exception may be this rank's alone, and PetscFinalize would then wait for the others for ever.
  if (std::uncaught_exceptions() > 0) {
    return;
  }
  warn_of_unused_options();
  PetscPopErrorHandler();
  if (started_here_) {
    PetscFinalize();
  }
}

void check(PetscErrorCode code) {
  if (code == PETSC_SUCCESS) {
    return;
  }
  if (code == PETSC_ERR_MEM) {
    throw std::bad_alloc();
  }
  const std::string message = std::exchange(last_petsc_message, {});
  const bool from_option = code == PETSC_ERR_ARG_UNKNOWN_TYPE || code == PETSC_ERR_SUP ||
                           code == PETSC_ERR_USER || code == PETSC_ERR_ARG_OUTOFRANGE ||
                           code == PETSC_ERR_ARG_WRONG || code == PETSC_ERR_FILE_OPEN;
  if (from_option && !options_of_user.empty()) {
    throw InputError(fmt::format("PETSc refuses the options after \"--\": {}", message));
  }
  throw std::runtime_error(fmt::format("PETSc error {}: {}", static_cast<int>(code), message));
}

bool set_default_option(const std::string& name, const std::string& value) {
  PetscBool present = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, name.c_str(), &present));
  if (present == PETSC_FALSE) {
    check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
  }
  return present == PETSC_FALSE;
}

ScopedDefault set_boomeramg_defaults(const std::string& prefix, int finest_degree) {
  const std::string stem = "-" + prefix + "pc_hypre_boomeramg_";
  set_default_option(stem + "coarsen_type", "HMIS");
  set_default_option(stem + "interp_type", "ext+i");
  set_default_option(stem + "P_max", "4");
  set_default_option(stem + "strong_threshold", "0.4");
  // Forwards on the way down and backwards on the way up is symmetric at the cost of one sweep each.
  set_default_option(stem + "relax_type_down", "l1-Gauss-Seidel");
  set_default_option(stem + "relax_type_up", "backward-l1-Gauss-Seidel");
  set_default_option(stem + "no_CF", "true");
  // With linear elements, skipping the first coarse level halves the set-up, for more but cheaper iterations.
  return {stem + "agg_nl", "1", finest_degree == 1};
}

ScopedDefault factorise_with_mumps(PC factors, bool is_thin) {
  check(PCFactorSetMatSolverType(factors, MATSOLVERMUMPS));
  set_default_option("-mat_mumps_icntl_14", "40");  // Per cent of spare workspace.
  set_default_option("-mat_mumps_icntl_20", "0");   // Loads are dense; the distributed form is slower.
  // Without METIS, MUMPS orders by PORD. That beats approximate minimum fill on round meshes alone. It fills
  // long ones in several times more, and crashes on a plane strip of high degree.
  return {"-mat_mumps_icntl_7", "2", is_thin};
}

PetscVector wrap_vector(MPI_Comm comm, std::size_t size, const double* values) {
  PetscVector vector;
  check(VecCreateMPIWithArray(comm, 1, static_cast<PetscInt>(size), PETSC_DECIDE, values, vector.out()));
  return vector;
}

}  // namespace equipot
