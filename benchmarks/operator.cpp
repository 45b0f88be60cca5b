// Times the degree-4 operator on a curved mesh against PETSc's assembled product, and both against what the
// machine can do. Prints one JSON object. Built for the machine that runs it.
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "equipot/fem/assembly.h"
#include "equipot/fem/operators.h"
#include "timing.h"

namespace equipot {
namespace {

template <typename Number>
double seconds_per_vector(const Space& space, const Coefficient& sigma, int lanes) {
  CellOperator<Number> stiffness(space, sigma);
  Block<Number> x(space.owned(), lanes);
  Block<Number> y(space.owned(), lanes);
  std::fill_n(x.data(), x.size(), Number{1});
  return best_seconds([&] { stiffness.apply(x.data(), y.data(), lanes); }) / lanes;
}

/// y += a x on vectors far larger than the caches, on all ranks together.
double bytes_per_second() {
  constexpr int size = 1 << 24;
  Block<double> x(size, 1);
  Block<double> y(size, 1);
  const PetscVector from = wrap_vector(MPI_COMM_WORLD, size, x.data());
  const PetscVector to = wrap_vector(MPI_COMM_WORLD, size, y.data());
  return 24.0 * size * size_of(MPI_COMM_WORLD) / best_seconds([&] { check(VecAXPY(to, 2, from)); });
}

/// Independent chains of single-precision multiply-adds, on all ranks together.
double flops_per_second() {
  using Pack = float __attribute__((vector_size(64)));
  constexpr int rounds = 1 << 21;
  constexpr int chains = 8;
  volatile float seed = 0.5F;
  const double seconds = best_seconds([&] {
    const float factor = seed;
    std::array<Pack, chains> sums;
    for (Pack& sum : sums) {
      sum = Pack{} + seed;
    }
    for (int round = 0; round < rounds; ++round) {
      _Pragma("GCC unroll 8") for (Pack& sum : sums) {
        sum = sum * factor + factor;
      }
    }
    float total = 0;
    for (const Pack& sum : sums) {
      for (int lane = 0; lane < 16; ++lane) {
        total += sum[lane];
      }
    }
    seed = total / (2 * 16 * chains);
  });
  return 2.0 * 16 * chains * rounds * size_of(MPI_COMM_WORLD) / seconds;
}

void report() {
  const std::unique_ptr<Mesh> mesh = four_shells(9);
  const Space space(*mesh, 4, {});
  const Coefficient sigma = unit_conductivity;
  const PetscMatrix matrix = assemble_stiffness(space, sigma);
  PetscVector x;
  PetscVector y;
  check(MatCreateVecs(matrix, x.out(), y.out()));
  check(VecSet(x, 1));
  const double assembled = best_seconds([&] { check(MatMult(matrix, x, y)); });

  // For each vector: 150 derivatives of 21 operations, 15 operations and 2 more sums at each of 125 nodes;
  // each unknown is read and written, and the 16 lanes share six metric entries and an index for each node.
  const auto cells = static_cast<double>(mesh->global_cell_count());
  const double flops = cells * (150 * 21 + 125 * 17);
  const double bytes = 8.0 * static_cast<double>(space.unknowns()) + cells * 125 * 29 / most_lanes;
  const double single = seconds_per_vector<float>(space, sigma, most_lanes);
  const double full = seconds_per_vector<double>(space, sigma, most_lanes);
  const double alone = seconds_per_vector<float>(space, sigma, 1);
  const double bandwidth = bytes_per_second();
  const double peak = flops_per_second();
  if (rank_of(MPI_COMM_WORLD) == 0) {
    fmt::print(
        R"({{"unknowns": {}, "assembled": {}, "single": {}, "double": {}, "alone": {}, "bandwidth": {}, )"
        R"("bandwidth_share": {}, "peak": {}, "peak_share": {}}})"
        "\n",
        space.unknowns(), assembled, single, full, alone, bandwidth, bytes / single / bandwidth, peak,
        flops / single / peak);
  }
}

}  // namespace
}  // namespace equipot

int main(int argc, char** argv) {
  equipot::run_benchmark(argc, argv, equipot::report);
}
