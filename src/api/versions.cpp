#include "equipot/api/versions.h"

#include <array>

#include "equipot/linalg/versions.h"
#include "equipot/output/hdf5_file.h"

namespace equipot {
namespace {
std::string mpi_version() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  const std::string version = text.data();
  return version.substr(0, version.find_first_of(",\n"));
}
}  // namespace

Versions all_versions() {
  Versions versions = {{"equipot", EQUIPOT_VERSION}, {"HDF5", hdf5_version()}, {"MPI", mpi_version()}};
  const Versions engine = engine_versions();
  versions.insert(versions.end(), engine.begin(), engine.end());
  return versions;
}

}  // namespace equipot
