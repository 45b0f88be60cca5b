// What the readers of dipoles and electrodes need to know of a head, whatever describes it. Metres.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "equipot/input/formats/frames.h"
#include "equipot/model/triangles.h"

namespace equipot::input {

struct HeadFrame {
  std::string axes = "RAS";  ///< Only assumed, unless the case states them or the imaging frame is known.
  bool states_axes = false;  ///< The case does, by geometry.axes or geometry.fiducials.
  ImagingFrame imaging;
  std::optional<Fiducials> fiducials;
};

class Head {
 public:
  /// A place where a set of materials ends, with the unit normal that points into them.
  struct Border {
    Vec3 position, inwards;
  };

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
  /// Likewise for a point at which the potential is wanted.
  virtual std::string objection_to_point(const Vec3& /*x*/) const { return ""; }

  virtual Box bounds() const = 0;
  /// A point that grids of sources pass through.
  virtual Vec3 grid_origin() const { return center(); }
  /// The index into Case::materials; negative outside the conductor.
  virtual int material_at(const Vec3& x) const = 0;
  /// Of the materials that are true in `region`, if it is nearer than `reach`.
  virtual std::optional<Border> nearest_border(const Vec3& x, const std::vector<bool>& region,
                                               double reach) const = 0;

  HeadFrame frame;
  MPI_Comm comm = this_rank_alone;  ///< The ranks that divide long searches among them.
};

}  // namespace equipot::input
