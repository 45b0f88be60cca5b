#include "equipot/head/stimulation/patch_response.h"

#include "equipot/base/log.h"
#include "equipot/fem/electrodes.h"
#include "equipot/fem/integrals.h"

namespace equipot {
namespace {

std::vector<Complex> times_currents(const std::vector<Complex>& columns,
                                    const std::vector<double>& currents) {
  std::vector<Complex> product(columns.size() / currents.size());
  for (std::size_t k = 0; k < columns.size(); ++k) {
    product[k % product.size()] += columns[k] * currents[k / product.size()];
  }
  return product;
}

}  // namespace

PatchResponse::PatchResponse(Problem& problem, const PatchBasis& basis, const std::vector<Patch>& patches,
                             double frequency)
    : problem_(problem), basis_(basis) {
  using Matrix = ElectrodeSystem<Complex>::Matrix;
  const auto size = static_cast<Eigen::Index>(basis.size());
  const auto per_patch = static_cast<Eigen::Index>(basis.per_patch());
  const int parts = problem.medium().parts();
  Matrix gram(size, size);
  Block<double> load;
  Block<double> solution;
  Progress progress("current densities", size);
  for (Eigen::Index first = 0; first < size; first += most_lanes / parts) {
    const int count = static_cast<int>(std::min<Eigen::Index>(most_lanes / parts, size - first));
    load.reset(problem.space().local_size(), lanes_for(count * parts));
    for (int k = 0; k < count; ++k) {
      basis.add_load(first + k, 1, k * parts, load);
    }
    problem.solve(load, solution);
    const std::vector<double> readings = basis.read(solution);
    for (Eigen::Index row = 0; row < size; ++row) {
      for (int k = 0; k < count; ++k) {
        gram(row, first + k) = lane_value(&readings[row * solution.lanes() + k * parts], parts);
      }
    }
    progress.update(first + count);
  }
  Matrix totals = Matrix::Zero(size, size / per_patch);
  for (Eigen::Index row = 0; row < size; ++row) {
    const Eigen::Index patch = row / per_patch;
    totals(row, patch) = basis.total(row);
    for (Eigen::Index k = 0; k < per_patch; ++k) {
      gram(row, patch * per_patch + k) += patches[patch].impedance(frequency) * basis.mass(row, k);
    }
  }
  const ElectrodeSystem<Complex> system(gram, totals);
  resistance_.assign(system.resistance.data(), system.resistance.data() + system.resistance.size());
  densities_.assign(system.densities.data(), system.densities.data() + system.densities.size());
}

std::vector<Complex> PatchResponse::voltages(const std::vector<double>& currents) const {
  return times_currents(resistance_, currents);
}

void PatchResponse::solve(const std::vector<std::vector<double>>& currents, Block<double>& solution) const {
  const int parts = problem_.medium().parts();
  Block<double> load(problem_.space().local_size(), lanes_for(currents.size() * parts));
  for (std::size_t k = 0; k < currents.size(); ++k) {
    const std::vector<Complex> coefficients = times_currents(densities_, currents[k]);
    for (std::size_t function = 0; function < coefficients.size(); ++function) {
      for (int part = 0; part < parts; ++part) {
        basis_.add_load(function, part == 0 ? coefficients[function].real() : coefficients[function].imag(),
                        static_cast<int>(k) * parts + part, load);
      }
    }
  }
  problem_.solve(load, solution);
}

}  // namespace equipot
