#include "equipot/exact/sarvas.h"

#include <fmt/format.h>

#include <utility>

#include "equipot/base/error.h"
#include "equipot/model/magnetics.h"

namespace equipot {
namespace {

/// The readings B . m at r of unit dipoles along x, y and z at r0. Both places are seen from the centre.
/// B = mu_0 / (4 pi F^2) (F q x r0 - (q x r0 . r) grad F), with F = a (r a + a . r) and a = r - r0.
Vec3 sarvas_gain(const Vec3& source, const Vec3& sensor, const Vec3& moment) {
  const Vec3 offset = sensor - source;
  const double a = norm(offset);
  const double r = norm(sensor);
  const double along = dot(offset, sensor) / a;
  const double f = a * a * (r + along);
  const Vec3 gradient = sensor * (a * a / r + along + 2 * a + 2 * r) - source * (a + 2 * r + along);
  return cross(source, moment * f - sensor * dot(gradient, moment)) * (biot_savart_constant / (f * f));
}

/// The same for a piece of wire at r, as a part of a closed loop. In a sphere A + grad u has no radial part,
/// so it is A in the Poincare gauge: mu_0 / (4 pi) r0 x (l x grad g), where g is the mean of 1 / |x - r|
/// along the line from the centre to r0.
Vec3 wire_gain(const Vec3& source, const Vec3& place, const Vec3& length) {
  const double r = norm(source);
  if (r == 0) {
    return {};
  }
  const double a = norm(source - place);
  const double s = a + norm(place);
  const double g = 2 * std::atanh(r / s) / r;
  const double slope = 2 / (s * s - r * r);
  const Vec3 gradient = source * ((s * slope - g) / (r * r)) - (source - place) * (slope / a);
  return cross(source, cross(length, gradient)) * biot_savart_constant;
}

void require_closed_form(const TmsCoil& coil) {
  constexpr double widest_opening = 1e-6;  // Of the wire's length.
  Vec3 opening;
  double length = 0;
  for (const WireElement& element : coil.wire) {
    opening = opening + element.length;
    length += norm(element.length);
  }
  if (!coil.samples.values.empty() || norm(opening) > widest_opening * length) {
    throw InputError(fmt::format("coil.file: {} has no analytic solution; use `equipot run`",
                                 coil.wire.empty() ? "a sampled field" : "a wire that is not closed"));
  }
}

/// A + grad u at each position, appended to `gains`.
void add_gains(const Coil& coil, const Wire& wire, const MachineList<Vec3>& positions, const Vec3& center,
               std::vector<double>& gains) {
  for (const Vec3& position : positions) {
    Vec3 gain;
    for (const MagneticDipole& dipole : coil) {
      gain = gain + sarvas_gain(position - center, dipole.position - center, dipole.moment);
    }
    for (const WireElement& element : wire) {
      gain = gain + wire_gain(position - center, element.position - center, element.length);
    }
    gains.insert(gains.end(), gain.components.begin(), gain.components.end());
  }
}

template <typename Source>
std::vector<Source> placed_sources(std::vector<Source> sources, const Placement& placement) {
  for (auto& [position, strength] : sources) {
    position = placement.to_head(position);
    strength = placement.turned(strength);
  }
  return sources;
}

void require_spherical_symmetry(const Case& problem, const Shells& shells) {
  if (!shells.are_concentric_spheres()) {
    throw InputError(
        "geometry.layers: MEG and TMS have an analytic solution only in concentric spheres; use `equipot "
        "run`");
  }
  for (const Layer& layer : shells.layers) {
    const Material& material = problem.materials[layer.material];
    const auto* t = std::get_if<Tensor>(&material.conductivity);
    if (t != nullptr && (t->xx != t->yy || t->xx != t->zz || norm(Vec3(t->xy, t->xz, t->yz)) > 0)) {
      throw InputError(fmt::format(
          "materials.{}.conductivity: a tensor breaks the symmetry of the spheres; use `equipot run`",
          material.name));
    }
  }
}

}  // namespace

void add_exact_magnetic_fields(const Case& problem, const Shells& shells, Results& results) {
  require_spherical_symmetry(problem, shells);
  const Vec3& center = shells.layers.back().surface.center;
  const Magnetics& magnetics = *problem.magnetics;
  const MachineList<Vec3>& positions = problem.dipoles.positions;
  require_closed_form(magnetics.coil);
  Array lead_field;
  for (const Coil& coil : magnetics.coils) {
    add_gains(coil, {}, positions, center, lead_field.real);
  }
  std::vector<Vec3> means;
  for (const Placement& placement : magnetics.placements) {
    add_gains(scaled_coil(placed_sources(magnetics.coil.dipoles, placement), placement.handedness()),
              placed_sources(magnetics.coil.wire, placement), positions, center, lead_field.real);
    if (magnetics.search) {
      Vec3& mean = means.emplace_back();
      for (std::size_t k = 0; k < lead_field.size(); ++k) {
        mean.components[k % 3] += lead_field.real[k] / static_cast<double>(positions.size());
      }
      lead_field.real.clear();
    }
  }
  if (has_meg(problem)) {
    publish_meg(problem.dipoles, Share(problem.dipoles.positions.size()), std::move(lead_field), results);
  } else if (magnetics.search) {
    publish_search(problem, means, results);
  } else {
    publish_tms(problem, Share(problem.dipoles.positions.size()), std::move(lead_field), results);
  }
}

}  // namespace equipot
