// What the readers of dipoles and electrodes need to know of a head, whatever describes it. Metres.
#pragma once

#include <string>

#include "equipot/base/vector.h"

namespace equipot::input {

class Head {
 public:
  virtual ~Head() = default;

  /// The point from which a montage's directions are seen.
  virtual Vec3 center() const = 0;
  /// A typical distance from there to the outer surface.
  virtual double radius() const = 0;
  virtual Vec3 nearest_surface_point(const Vec3& x) const = 0;
  /// Where the ray from the centre along a unit vector last leaves the head.
  virtual Vec3 surface_point_along(const Vec3& direction) const = 0;
  /// Empty if a dipole may lie at x. Else the rest of a sentence that begins "the dipole at x", with a
  /// remedy.
  virtual std::string objection_to_dipole(const Vec3& x) const = 0;
};

}  // namespace equipot::input
