#include "equipot/head/induced_field.h"

#include <numeric>
#include <utility>

#include "equipot/base/timer.h"
#include "equipot/model/magnetics.h"

namespace equipot {
namespace {

/// In a sphere the field falls to this share of mu_0 m / (4 pi d^2) a few millimetres from the centre.
constexpr double negligible_induced_share = 0.01;
/// Pinned runs are for convergence studies, which must not see the interpolation of A.
constexpr double pinned_coil_tolerance = 1e-6;

}  // namespace

double coil_tolerance(const Case& input) {
  return input.accuracy.is_pinned() ? pinned_coil_tolerance : input.accuracy.tolerance;
}

InducedFields::InducedFields(const Case& input, std::vector<Coil> coils, const Share& share)
    : positions_(input.dipoles.positions),
      share_(share),
      count_(coils.size()),
      potentials_([&input, own = std::move(coils)](std::size_t k, const std::vector<Vec3>& points) {
        return vector_potential(own[k], points, coil_tolerance(input));
      }) {}

InducedFields::InducedFields(const Case& input, std::vector<Placement> placements, const Share& share)
    : positions_(input.dipoles.positions),
      share_(share),
      count_(placements.size()),
      potentials_([&input, own = std::move(placements)](std::size_t k, const std::vector<Vec3>& points) {
        return input.magnetics->coil.potentials(own[k], points, coil_tolerance(input));
      }) {}

std::vector<double> InducedFields::compute(Problem& problem, MeshedHead& head, std::size_t batch,
                                           NodalBatch* solutions) const {
  const StageTimer timer("evaluation");
  const std::vector<int>& touched = head.dipoles().touched();
  const std::vector<bool> is_own = head.dipoles().are_own();
  std::vector<Vec3> own;  // The positions at which this rank adds A, and their first rows.
  std::vector<std::size_t> rows;
  for (std::size_t k = 0; k < touched.size(); ++k) {
    if (is_own[k]) {
      own.push_back(positions_[touched[k]]);
      rows.push_back(3 * k);
    }
  }

  RightHandSides sides{count_};
  sides.add_loads = [&](NodalBatch& loads) {
    add_vector_potential_loads(problem.space(), problem.medium().real, potentials_, loads);
  };
  std::vector<double> packed;
  problem.solve_batch(sides, batch, [&](NodalBatch& solved) {
    BatchReadings fields = head.dipoles().read_gradients(problem.space(), solved);
    for (std::size_t k = solved.batch().first(); k < solved.batch().end(); ++k) {
      const std::vector<Vec3> potentials = potentials_(k, own);
      for (std::size_t entry = 0; entry < 3 * own.size(); ++entry) {
        fields.add(rows[entry / 3] + entry % 3, k, potentials[entry / 3].components[entry % 3]);
      }
    }
    packed = std::move(fields).pack(share_, head.mesh().comm(), touched, 3);
    if (solutions != nullptr) {
      *solutions = std::move(solved);
    }
  });
  return packed;
}

void InducedFields::unpack(std::size_t batch, const std::vector<double>& values, Array& fields) const {
  const StageTimer timer("evaluation");
  const std::size_t rows = 3 * share_.size();
  if (fields.empty()) {
    fields = Array({count_, rows});
  }
  BatchReadings::unpack(
      values, rows, Batch(count_, false, batch),
      [&](std::size_t row, std::size_t k, Complex value) { fields.set(k * rows + row, value); });
}

std::vector<double> least_meg_norms(const Case& input, const Share& share) {
  const StageTimer timer("estimate");
  const Vec3* first = input.dipoles.positions.begin() + share.first();
  const std::vector<Vec3> positions(first, first + share.size());
  std::vector<double> norms(positions.size(), 0.0);
  for (const Coil& coil : input.magnetics->coils) {
    add_squared_sizes(coil, positions, norms);
  }
  for (double& square : norms) {
    square = negligible_induced_share * std::sqrt(square);
  }
  return norms;
}

double least_tms_norm(const Case& input, const Placement& placement) {
  const StageTimer timer("estimate");
  constexpr std::size_t enough_points = 100;
  const MachineList<Vec3>& positions = input.dipoles.positions;
  std::vector<Vec3> some;
  for (std::size_t k = 0; k < positions.size(); k += 1 + positions.size() / enough_points) {
    some.push_back(placement.to_coil(positions[k]));
  }
  const std::vector<double> squares = input.magnetics->coil.squared_sizes(some);
  return negligible_induced_share *
         std::sqrt(std::accumulate(squares.begin(), squares.end(), 0.0) / static_cast<double>(some.size()));
}

std::vector<double> norms_by_position(const Array& fields, const Array& subtracted) {
  EQUIPOT_ASSERT(subtracted.empty() || subtracted.shape == fields.shape);
  const std::size_t rows = fields.shape[1];
  std::vector<double> norms(rows / 3, 0.0);
  for (std::size_t first = 0; first < fields.size(); first += rows) {
    for (std::size_t row = 0; row < rows; ++row) {
      const double value = fields.real[first + row] - (subtracted.empty() ? 0 : subtracted.real[first + row]);
      norms[row / 3] += value * value;
    }
  }
  for (double& square : norms) {
    square = std::sqrt(square);
  }
  return norms;
}

double relative_change(double gap, double size) {
  const double change = gap == 0 ? 0 : gap / size;
  return std::isnan(change) ? HUGE_VAL : change;
}

}  // namespace equipot
