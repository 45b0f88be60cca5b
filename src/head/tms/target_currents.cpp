#include "equipot/head/tms/target_currents.h"

#include <algorithm>

#include "equipot/base/timer.h"
#include "equipot/head/induced_field.h"
#include "equipot/model/chebyshev_box.h"
#include "equipot/model/magnetics.h"

namespace equipot {
namespace {

/// A box gets so many Chebyshev points that its currents, over their gain, are this share of the tolerance.
/// The currents of the target are 1, and there are about a hundred boxes, whose errors have random signs.
constexpr double box_error_share = 0.05;
/// A box that would need more points along its axes is halved.
constexpr double highest_box_order = 7;

/// Moves the currents with the given indices to the nodes of a box.
void add_box(const PointCurrents& fine, const std::vector<std::size_t>& indices, ChebyshevBox box,
             PointCurrents& coarse) {
  const std::vector<Vec3> nodes = box.nodes();
  const std::size_t first = coarse.positions.size();
  coarse.positions.insert(coarse.positions.end(), nodes.begin(), nodes.end());
  coarse.moments.resize(coarse.positions.size());
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<Vec3> sums(nodes.size());
    for (const std::size_t k : indices) {
      box.spread(fine.moments[k][axis], fine.positions[k], sums);
    }
    for (std::size_t k = 0; k < sums.size(); ++k) {
      coarse.moments[first + k][axis] = sums[k];
    }
  }
}

PointCurrents condensed(const PointCurrents& fine, const std::vector<Vec3>& sources, double tolerance) {
  PointCurrents coarse;
  halve_until_taken(fine.positions, [&](const Box& box, const std::vector<std::size_t>& indices) {
    double strength = 0;
    for (const std::size_t k : indices) {
      const auto& [x, y, z] = fine.moments[k];
      strength += std::sqrt(std::max({dot(x, x), dot(y, y), dot(z, z)}));
    }
    double distance = HUGE_VAL;
    for (const Vec3& source : sources) {
      distance = std::min(distance, box.distance_to(source));
    }
    const double digits = std::log(strength / (box_error_share * tolerance));
    const double order =
        digits <= 0 ? 1
                    : 1 + std::floor(digits / std::log(ChebyshevBox::gain(distance / box.longest_side())));
    if (indices.size() > 1 && !(order <= highest_box_order)) {
      return false;
    }
    if (order * order * order < static_cast<double>(indices.size())) {
      add_box(fine, indices, {box, static_cast<int>(order)}, coarse);
    } else {
      for (const std::size_t k : indices) {
        coarse.positions.push_back(fine.positions[k]);
        coarse.moments.push_back(fine.moments[k]);
      }
    }
    return true;
  });
  return coarse;
}

}  // namespace

TargetCurrents::TargetCurrents(const Case& input, Problem& problem, MeshedHead& head)
    : comm_(head.mesh().comm()) {
  const StageTimer timer("evaluation");
  const MachineList<Vec3>& target = input.dipoles.positions;
  const double share = 1 / static_cast<double>(target.size());
  const std::array<Vec3, 3> moments{Vec3(share, 0, 0), Vec3(0, share, 0), Vec3(0, 0, share)};
  const SphereProbes& probes = head.dipoles();
  RightHandSides sides{moments.size()};
  sides.add_load = [&](std::size_t axis, const Load& load) {
    for (std::size_t k = 0; k < target.size(); ++k) {
      probes.add_dipole_load(problem.space(), k, moments[axis], load);
    }
  };
  problem.solve(sides, [&](NodalBatch& solved) {
    PointCurrents all = nodal_currents(problem.space(), problem.medium().real, solved);
    if (rank_of(comm_) == 0) {
      all.positions.insert(all.positions.end(), target.begin(), target.end());
      all.moments.resize(all.positions.size(), moments);
    }
    currents_ = condensed(all, input.magnetics->occupied, coil_tolerance(input));
  });
}

std::vector<Vec3> TargetCurrents::mean_fields(const std::vector<Placement>& placements,
                                              PotentialTable& coil) const {
  const StageTimer timer("evaluation");
  std::vector<double> sums;
  std::vector<Vec3> points(currents_.positions.size());
  for (const Placement& placement : placements) {
    std::transform(currents_.positions.begin(), currents_.positions.end(), points.begin(),
                   [&](const Vec3& x) { return placement.to_coil(x); });
    const std::vector<Vec3> potentials = coil.at(points);
    Vec3 sum;
    for (std::size_t k = 0; k < points.size(); ++k) {
      const Vec3 potential = placement.turned(potentials[k]);
      const auto& [x, y, z] = currents_.moments[k];
      sum = sum + Vec3(dot(x, potential), dot(y, potential), dot(z, potential));
    }
    sums.insert(sums.end(), sum.components.begin(), sum.components.end());
  }
  sum_in_place(comm_, sums);
  std::vector<Vec3> means;
  for (std::size_t k = 0; k < sums.size(); k += 3) {
    means.emplace_back(sums[k], sums[k + 1], sums[k + 2]);
  }
  return means;
}

}  // namespace equipot
