#include "equipot/head/stimulation/patch_response.h"

#include "equipot/base/log.h"
#include "equipot/fem/electrodes.h"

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
    : basis_(basis) {
  using Matrix = ElectrodeSystem<Complex>::Matrix;
  const auto size = static_cast<Eigen::Index>(basis.size());
  const auto per_patch = static_cast<Eigen::Index>(basis.per_patch());
  EQUIPOT_ASSERT(basis.size() == patches.size() * basis.per_patch());
  Matrix galerkin(size, size);
  Progress progress("current densities", size);
  const auto add_function = [&](std::size_t k, const Load& load) { basis.add_load(k, 1, load); };
  problem.solve({basis.size(), add_function}, [&](const NodalBatch& solutions) {
    const BatchReadings readings = basis.read(solutions);
    for (std::size_t k = solutions.batch().first(); k < solutions.batch().end(); ++k) {
      for (Eigen::Index row = 0; row < size; ++row) {
        galerkin(row, static_cast<Eigen::Index>(k)) = readings.at(row, k);
      }
    }
    progress.update(solutions.batch().end());
  });
  Matrix totals = Matrix::Zero(size, size / per_patch);
  for (Eigen::Index row = 0; row < size; ++row) {
    const Eigen::Index patch = row / per_patch;
    totals(row, patch) = basis.total(row);
    for (Eigen::Index k = 0; k < per_patch; ++k) {
      galerkin(row, patch * per_patch + k) += patches[patch].impedance(frequency) * basis.mass(row, k);
    }
  }
  const ElectrodeSystem<Complex> system(galerkin, totals);
  resistance_.assign(system.resistance.data(), system.resistance.data() + system.resistance.size());
  densities_.assign(system.densities.data(), system.densities.data() + system.densities.size());
}

std::vector<Complex> PatchResponse::voltages(const std::vector<double>& currents) const {
  EQUIPOT_ASSERT(currents.size() == basis_.areas().size());
  return times_currents(resistance_, currents);
}

void PatchResponse::add_load(const std::vector<double>& currents, const Load& load) const {
  EQUIPOT_ASSERT(currents.size() == basis_.areas().size());
  const std::vector<Complex> coefficients = times_currents(densities_, currents);
  for (std::size_t function = 0; function < coefficients.size(); ++function) {
    basis_.add_load(function, coefficients[function], load);
  }
}

}  // namespace equipot
