// What the benchmark programs share.
#pragma once

#include <algorithm>

#include "equipot/base/parallel.h"
#include "equipot/head/shell_mesh.h"
#include "equipot/linalg/petsc.h"

namespace equipot {

/// The best of many runs, all ranks starting together.
template <typename Work>
double best_seconds(const Work& work, int runs = 100) {
  double best = HUGE_VAL;
  for (int run = 0; run < runs; ++run) {
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    work();
    best = std::min(best, max_over(MPI_COMM_WORLD, MPI_Wtime() - start));
  }
  return best;
}

inline std::unique_ptr<Mesh> four_shells(int divisions) {
  Shells shells;
  for (const double radius : {78.0, 80.0, 86.0, 92.0}) {
    shells.layers.push_back({0, {{}, {radius, radius, radius}}});
  }
  return make_forest(MPI_COMM_WORLD, shell_mesh(shells, divisions), {});
}

inline Tensor unit_conductivity(int /*cell*/, const Vec3& /*position*/) {
  return Tensor::isotropic(1);
}

inline void run_benchmark(int argc, char** argv, void (*report)()) {
  MPI_Init(&argc, &argv);
  {
    const PetscSession petsc({});
    report();
  }
  MPI_Finalize();
}

}  // namespace equipot
