#include "equipot/head/meshed_head.h"

#include <algorithm>

#include "equipot/base/timer.h"
#include "equipot/study/error_estimate.h"

namespace equipot {
namespace {

/// A position gets smaller cells if it misses the tolerance, and is not among the best ones. To refine at all
/// of them would be to shorten the step.
constexpr double unfocused_share = 0.4;
constexpr double focus_shrinkage = 0.75;

/// A sphere's rule errs by a power of its radius over the distance to the nearest singularity. This is the
/// size of that error over the tolerance, if the coefficient is 1. At an edge of an interface it is about
/// 0.03, and on a smooth one far less. The larger the sphere, the more of the elements' error it averages
/// out.
constexpr double sphere_error_share = 4;
constexpr double smooth_sphere_error_share = 16;
/// Pinned runs have no tolerance, and take their spheres for this one.
constexpr double pinned_sphere_tolerance = 1e-4;
constexpr double largest_sphere = 0.8;

}  // namespace

bool has_spherical_dipoles(const Case& input) {
  return std::holds_alternative<Anatomy>(input.geometry) &&
         (input.has_smooth_interfaces || input.accuracy.grades_given_cells());
}

bool MeshedHead::select(int refinement) {
  if (refinement == refinement_) {
    return false;
  }
  const StageTimer timer("mesh");
  current_.reset();
  current_.emplace(model_.make_mesh({refinement, focus_}));
  refinement_ = refinement;
  return true;
}

void MeshedHead::focus_on(const std::vector<double>& source_errors, const Share& share) {
  if (model_.shrinkage() == 1) {
    return;
  }
  const std::size_t each = source_errors.size() / share.size();
  std::vector<double> worst;
  for (std::size_t k = 0; k < share.size(); ++k) {
    worst.push_back(*std::max_element(&source_errors[k * each], &source_errors[k * each] + each));
  }
  const double best_ones = quantile_of(worst, unfocused_share, share.comm());
  std::vector<double> focus;
  for (std::size_t k = 0; k < worst.size(); ++k) {
    focus.push_back((focus_.empty() ? 1 : focus_[share.first() + k]) *
                    (worst[k] > input_.accuracy.tolerance && worst[k] >= best_ones ? focus_shrinkage : 1));
  }
  focus_ = {share.comm(), std::move(focus)};
}

CellCount MeshedHead::forecast(int refinement) {
  const StageTimer timer("mesh");
  if (const std::optional<CellCount> count = model_.forecast_cells({refinement, focus_})) {
    return *count;
  }
  if (!current_) {
    select(0);
  }
  return {mesh().reference().shape,
          static_cast<double>(mesh().global_cell_count()) * std::pow(8.0, refinement - refinement_)};
}

// The mean over a ball is the value at its centre only in a uniform and isotropic conductor with no source.
Balls MeshedHead::dipole_balls() {
  const Dipoles& dipoles = input_.dipoles;
  if (has_spherical_dipoles(input_) && radii_.empty()) {
    const double tolerance =
        input_.accuracy.is_pinned() ? pinned_sphere_tolerance : input_.accuracy.tolerance;
    const double error_share = input_.has_smooth_interfaces && !input_.accuracy.is_pinned()
                                   ? smooth_sphere_error_share
                                   : sphere_error_share;
    const double share =
        std::min(largest_sphere, std::pow(error_share * tolerance, 1.0 / SphereProbes::exact_degree));
    const SizeField to_sensors = distance_to_readers(input_);
    radii_ = made_together(mesh().comm(), dipoles.positions.size(), [&](std::size_t k) {
      const auto [material, clearance] = dipoles.surroundings[k];
      // A sensor's singularity is much stronger than an edge's.
      return model_.is_isotropic(material)
                 ? share * std::min(clearance, to_sensors.at(dipoles.positions[k]) / 2)
                 : 0;
    });
  }
  return {dipoles.positions.size(), [&](std::size_t k) {
            return Ball{dipoles.positions[k], radii_.empty() ? 0 : radii_[k]};
          }};
}

const Locator& MeshedHead::locator() {
  if (!current_->locator) {
    const StageTimer timer("mesh");
    if (std::holds_alternative<Anatomy>(input_.geometry)) {
      const Balls balls = dipole_balls();
      const std::vector<Vec3> sensors = sensor_positions(input_);
      const Balls places{balls.count + sensors.size(), [&](std::size_t k) {
                           return k < balls.count ? balls.at(k) : Ball{sensors[k - balls.count], 0};
                         }};
      current_->locator.emplace(mesh(), places);
    } else {
      current_->locator.emplace(mesh());
    }
  }
  return *current_->locator;
}

const SphereProbes& MeshedHead::dipoles() {
  if (!current_->dipoles) {
    const Balls balls = dipole_balls();
    current_->dipoles.emplace(locator(), balls);
  }
  return *current_->dipoles;
}

}  // namespace equipot
