#include "equipot/linalg/versions.h"

#include <deal.II/base/config.h>
#include <dlfcn.h>
#include <fmt/format.h>
#include <petscversion.h>

#include <filesystem>

#include "equipot/linalg/kernels/kernels.h"

namespace equipot {
namespace {

/// The file that provides dgemm, with links resolved: on Debian its folder names the implementation.
std::string blas_library() {
  Dl_info info{};
  void* multiply = dlsym(RTLD_DEFAULT, "dgemm_");
  if (multiply == nullptr || dladdr(multiply, &info) == 0) {
    return "unknown";
  }
  std::error_code ignored;
  const std::filesystem::path file = std::filesystem::weakly_canonical(info.dli_fname, ignored);
  return (file.parent_path().filename() / file.filename()).string();
}

}  // namespace

std::vector<std::pair<std::string, std::string>> engine_versions() {
  return {
      {"deal.II", DEAL_II_PACKAGE_VERSION},
      {"PETSc", fmt::format("{}.{}.{}", PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR)},
      {"BLAS", blas_library()},
      {"SIMD", kernels_for<float>(1).name}};
}

bool blas_is_slow() {
  const std::string library = blas_library();
  for (const char* tuned :
       {"openblas", "mkl", "blis", "atlas", "flexiblas", "armpl", "libsci", "essl", "nvpl", "unknown"}) {
    if (library.find(tuned) != std::string::npos) {
      return false;
    }
  }
  return true;
}

}  // namespace equipot
