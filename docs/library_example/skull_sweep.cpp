// Solves a head for several conductivities of its skull, and prints the largest potential for each.
// Usage: mpirun -n RANKS skull_sweep CASE.toml CONDUCTIVITY...
#include <equipot/equipot.h>

#include <algorithm>
#include <cstdio>

namespace {

void solve(const std::string& case_file, const std::string& conductivity, MPI_Comm comm) {
  const equipot::Simulation simulation(case_file, {"materials.skull.conductivity=" + conductivity});
  const equipot::Solution solution = simulation.run(comm, "skull-" + conductivity);

  const equipot::Values potential = solution.values("/electrodes/potential");  // electrodes x dipoles
  const auto largest = std::max_element(potential.real.begin(), potential.real.end());
  const std::size_t electrode = (largest - potential.real.begin()) / potential.shape[1];
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  if (rank == 0) {
    std::printf("%s S/m: %.6e %s at %s\n", conductivity.c_str(), *largest, potential.units.c_str(),
                solution.names("/electrodes/names")[electrode].c_str());
  }
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  // Each pair of ranks takes its share of the conductivities.
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  MPI_Comm pair = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank / 2, rank, &pair);
  try {
    for (int argument = 2 + rank / 2; argument < argc; argument += (ranks + 1) / 2) {
      solve(argv[1], argv[argument], pair);
    }
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    MPI_Abort(MPI_COMM_WORLD, 1);
  }
  MPI_Comm_free(&pair);
  MPI_Finalize();
}
