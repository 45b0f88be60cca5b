// A real head as the readers of sources and sensors see it: through the facets of its interfaces, and the
// smooth anatomy if they only sample one.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "equipot/input/head/facets.h"
#include "equipot/input/head/head.h"
#include "equipot/model/case.h"
#include "equipot/model/head_center.h"
#include "equipot/model/level_sets.h"
#include "equipot/model/real_head.h"

namespace equipot::input {

class FacetedHead final : public Head {
 public:
  /// The head and the case must outlive it.
  FacetedHead(std::unique_ptr<Facets> facets, const Vec3& grid_origin, const RealHead& head,
              const Case& owner);

  Vec3 center() const override { return center_; }
  double radius() const override { return head_radius(box_); }
  Box bounds() const override { return box_; }
  Vec3 grid_origin() const override { return grid_origin_; }
  Vec3 nearest_surface_point(const Vec3& x) const override;
  Vec3 surface_point_along(const Vec3& direction) const override;
  int material_at(const Vec3& x) const override;
  std::optional<Border> nearest_border(const Vec3& x, const std::vector<bool>& region,
                                       double reach) const override;
  std::string objection_to_dipole(const Vec3& x) const override;
  std::string objection_to_point(const Vec3& x) const override;

  /// The distance to the nearest interface.
  double clearance(const Vec3& x) const;

 private:
  std::optional<Facets::Point> nearest_interface(const Vec3& x, double reach,
                                                 const Facets::Filter& accept = {}) const;
  Vec3 nearest_smooth_point(int function, const Vec3& x, const Vec3& start) const;

  std::unique_ptr<Facets> facets_;
  Vec3 grid_origin_;
  const TriangleTree& scalp_;
  Box box_;
  Vec3 center_;
  const Case& case_;
  std::shared_ptr<const LevelSets> smooth_;  // Null if the facets are the anatomy.
  double largest_move_ = 0;                  // From a facet to the smooth interface.
};

}  // namespace equipot::input
