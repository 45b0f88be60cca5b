// Where in a head dipoles may lie.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "equipot/input/head/head.h"
#include "equipot/model/case.h"

namespace equipot::input {

class SourceSpace {
 public:
  /// `allowed` has an entry for each material. Dipoles keep `margin` from the border of those.
  SourceSpace(const Head& head, std::vector<bool> allowed, double margin, const Case& owner)
      : head_(head), allowed_(std::move(allowed)), margin_(margin), case_(owner) {}

  /// As Head::objection_to_dipole.
  std::string objection(const Vec3& x) const;

  /// A place near x that meets no objection, if one is found.
  std::optional<Vec3> moved_inside(const Vec3& x) const;
  /// Collective: the points of a cubic grid that meet no objection, with x running fastest.
  MachineList<Vec3> grid(double spacing) const;

 private:
  bool is_allowed(int material) const { return material >= 0 && allowed_[material]; }

  const Head& head_;
  std::vector<bool> allowed_;
  double margin_;
  const Case& case_;
};

}  // namespace equipot::input
