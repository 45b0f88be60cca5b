#include "equipot/input/head/source_space.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "equipot/base/together.h"
#include "equipot/input/schema/units.h"
#include "equipot/model/real_head.h"

namespace equipot::input {

std::string SourceSpace::objection(const Vec3& x) const {
  const bool is_free = margin_ == 0 && std::find(allowed_.begin(), allowed_.end(), false) == allowed_.end();
  if (std::string general = head_.objection_to_dipole(x); is_free || !general.empty()) {
    return general;
  }
  const int material = head_.material_at(x);
  const auto border = head_.nearest_border(x, allowed_, is_allowed(material) ? margin_ : Box::far);
  const std::string distance = border ? shown(norm(border->position - x), case_.length_unit) : "far";
  if (!is_allowed(material)) {
    return fmt::format("is in {}, {} from dipoles.tissues; move it there", case_.materials[material].name,
                       distance);
  }
  return border ? fmt::format("is {} from the border of its tissues, within dipoles.margin; move it deeper",
                              distance)
                : "";
}

// Each step clears the nearest part of the border, so a corner takes a few.
std::optional<Vec3> SourceSpace::moved_inside(const Vec3& x) const {
  const double tiny = 1e-6 * head_.radius();
  const double depth = margin_ > 0 ? margin_ : head_.radius() / 200;
  Vec3 place = x;
  std::optional<Vec3> shallow;
  for (int step = 0; step < 30; ++step) {
    const bool is_inside = is_allowed(head_.material_at(place));
    const auto border = head_.nearest_border(place, allowed_, is_inside ? depth : Box::far);
    if (is_inside && objection(place).empty()) {
      shallow = place;
      if (!border) {
        break;
      }
    }
    if (!border) {  // On an interface of two allowed tissues.
      place = place + Vec3(0.48, 0.6, 0.64) * (depth / 2);
      continue;
    }
    const Vec3 offset = place - border->position;
    const Vec3 inwards =
        norm(offset) < tiny ? border->inwards : offset * ((is_inside ? 1 : -1) / norm(offset));
    place = border->position + inwards * (1.02 * depth);
  }
  return shallow;
}

MachineList<Vec3> SourceSpace::grid(double spacing) const {
  const Vec3 origin = head_.grid_origin();
  const Box box = head_.bounds();
  Vec3 first;
  std::array<int, 3> counts{};
  for (int axis = 0; axis < 3; ++axis) {
    first[axis] = std::ceil((box.low[axis] - origin[axis]) / spacing);
    counts[axis] = static_cast<int>((box.high[axis] - box.low[axis]) / spacing) + 1;
  }
  const Lattice box_points{counts, {}, {}};
  const auto point = [&](std::size_t offset) {
    const auto [i, j, k] = box_points.index(offset);
    return origin + (first + Vec3(i, j, k)) * spacing;
  };
  // The tissues fill little of some ranks' slabs, so the dearer test is divided anew.
  std::vector<Vec3> own;
  for (Run run = equal_run(head_.comm, box_points.count()); run.first < run.end; ++run.first) {
    if (const Vec3 x = point(run.first); is_allowed(head_.material_at(x))) {
      own.push_back(x);
    }
  }
  meet(head_.comm);
  const MachineList<Vec3> in_tissues(head_.comm, std::exchange(own, {}));
  const Run run = equal_run(head_.comm, in_tissues.size());
  std::copy_if(in_tissues.begin() + run.first, in_tissues.begin() + run.end, std::back_inserter(own),
               [&](const Vec3& x) { return objection(x).empty(); });
  return {head_.comm, std::move(own)};
}

}  // namespace equipot::input
