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
  Array lead_field({magnetics.coils.size(), problem.dipoles.positions.size(), 3});
  auto next = lead_field.real.begin();
  for (const Coil& coil : magnetics.coils) {
    for (const Vec3& position : problem.dipoles.positions) {
      Vec3 gain;
      for (const MagneticDipole& dipole : coil) {
        gain = gain + sarvas_gain(position - center, dipole.position - center, dipole.moment);
      }
      next = std::copy(gain.components.begin(), gain.components.end(), next);
    }
  }
  if (has_meg(problem)) {
    publish_meg(problem.dipoles, std::move(lead_field), results);
  } else {
    publish_tms(magnetics, std::move(lead_field), results);
  }
}

}  // namespace equipot
