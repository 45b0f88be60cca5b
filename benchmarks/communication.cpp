// Measures what the model of scaling is built from: the halos of a partition, and the times of a V-cycle, of
// its levels from degree 1 down, and of its last level. Prints one JSON object.
#include <fmt/format.h>

#include <set>

#include "equipot/fem/assembly.h"
#include "equipot/solver/multigrid/multigrid.h"
#include "timing.h"

namespace equipot {
namespace {

constexpr int few_runs = 5;

double cycle_seconds(Spaces& spaces, int degree) {
  const Space& space = spaces.of_degree(degree);
  const PetscMatrix assembled = degree == 1 ? assemble_stiffness(space, unit_conductivity) : PetscMatrix();
  std::unique_ptr<Operator<double>> finest;
  if (degree == 1) {
    finest = std::make_unique<SparseOperator<double>>(space.mesh().comm(), assembled);
  } else {
    finest = std::make_unique<CellOperator<double>>(space, unit_conductivity);
  }
  Multigrid<float> multigrid(spaces, degree, unit_conductivity, *finest, assembled);
  const Block<float> b(spaces.of_degree(degree).owned(), most_lanes);
  Block<float> x(b.rows(), most_lanes);
  return best_seconds([&] { multigrid.cycle(b.data(), x.data(), most_lanes); }, few_runs);
}

void report_communication() {
  const std::unique_ptr<Mesh> mesh = four_shells(12);
  Spaces spaces(*mesh);
  const Halo& halo = spaces.of_degree(6).halo();
  std::set<int> lenders;
  for (int ghost = 0; ghost < halo.ghosts(); ++ghost) {
    lenders.insert(halo.owner_of(halo.to_global(halo.owned() + ghost)));
  }
  Block<float> values(halo.owned() + halo.ghosts(), most_lanes);
  const double exchange =
      best_seconds([&] { halo.update(values.data(), values.row(halo.owned()), most_lanes); }, few_runs);
  std::vector<double> sums(most_lanes);
  const double reduction = best_seconds([&] { sum_in_place(MPI_COMM_WORLD, sums); }, few_runs);
  const double cycle = cycle_seconds(spaces, 6);
  const double algebraic = cycle_seconds(spaces, 1);
  const std::unique_ptr<Mesh> tiny = four_shells(3);  // So few vertices are solved for directly.
  Spaces tiny_spaces(*tiny);
  const double last = cycle_seconds(tiny_spaces, 1);
  const double owned = max_over(MPI_COMM_WORLD, halo.owned());
  const double ghosts = max_over(MPI_COMM_WORLD, halo.ghosts());
  const double neighbours = max_over(MPI_COMM_WORLD, static_cast<double>(lenders.size()));
  if (rank_of(MPI_COMM_WORLD) == 0) {
    fmt::print(
        R"({{"unknowns": {}, "owned": {}, "ghosts": {}, "neighbours": {}, "exchange": {}, "reduction": {}, )"
        R"("cycle": {}, "algebraic": {}, "last": {}, "last_unknowns": {}}})"
        "\n",
        halo.global_size(), owned, ghosts, neighbours, exchange, reduction, cycle, algebraic, last,
        tiny_spaces.of_degree(1).unknowns());
  }
}

}  // namespace
}  // namespace equipot

int main(int argc, char** argv) {
  equipot::run_benchmark(argc, argv, equipot::report_communication);
}
