// Entry point of every GoogleTest program: MPI is running, and only rank 0 lists the tests that pass.
#include <gtest/gtest.h>
#include <mpi.h>

#include "equipot/base/log.h"
#include "equipot/output/hdf5_file.h"

int main(int argc, char** argv) {
  equipot::start_hdf5();
  MPI_Init(&argc, &argv);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  GTEST_FLAG_SET(brief, rank != 0);
  testing::InitGoogleTest(&argc, argv);
  equipot::enable_log(false);
  const int status = RUN_ALL_TESTS();
  MPI_Finalize();
  return status;
}
