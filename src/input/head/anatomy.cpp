// The steps that end the reading of every real head.
#include "equipot/input/head/anatomy.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "equipot/base/log.h"
#include "equipot/input/head/registration.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/schema/units.h"

namespace equipot::input {
namespace {

constexpr Key interfaces_key{"geometry.interfaces", "text", "\"as_given\"",
                             "`as_given`: the facets or the faces of the voxels are the anatomy. `smooth`: "
                             "they are samples of a smooth "
                             "anatomy, which is what is solved. That is far more accurate for a head."};

/// The triangles towards the air that hang together with the outermost one. The others are walls of cavities.
Surface outer_surface(const Interfaces& interfaces) {
  const Surface& all = interfaces.surface;
  std::vector<int> groups(all.vertices.size());
  std::iota(groups.begin(), groups.end(), 0);
  const auto group_of = [&](int vertex) {
    while (groups[vertex] != vertex) {
      vertex = groups[vertex] = groups[groups[vertex]];
    }
    return vertex;
  };
  std::vector<std::array<int, 3>> exposed;
  int outermost = -1;
  for (std::size_t index = 0; index < all.triangles.size(); ++index) {
    if (interfaces.materials[index][1] == no_material) {
      for (const int vertex : exposed.emplace_back(all.triangles[index])) {
        groups[group_of(vertex)] = group_of(exposed.back()[0]);
        outermost =
            outermost < 0 || all.vertices[vertex][0] > all.vertices[outermost][0] ? vertex : outermost;
      }
    }
  }
  Surface outer;
  std::vector<int> renumbered(all.vertices.size(), -1);
  for (const std::array<int, 3>& triangle : exposed) {
    if (group_of(triangle[0]) == group_of(outermost)) {
      for (int& vertex : outer.triangles.emplace_back(triangle)) {
        if (renumbered[vertex] < 0) {
          renumbered[vertex] = static_cast<int>(outer.vertices.size());
          outer.vertices.push_back(all.vertices[vertex]);
        }
        vertex = renumbered[vertex];
      }
    }
  }
  return outer;
}

void log_smoothing(const Smoothing& smoothing, const Case& result) {
  const LengthUnit& unit = result.length_unit;
  std::vector<std::string> changes;
  for (std::size_t material = 0; material < smoothing.volumes.size(); ++material) {
    if (smoothing.volumes[material] > 0) {
      changes.push_back(fmt::format("{} {:+.2f} %", result.materials[material].name,
                                    100 * smoothing.gains[material] / smoothing.volumes[material]));
    }
  }
  log_line(fmt::format(
      "Smoothing moved the interfaces by {:.2g} {} (root mean square), and by at most {:.2g} {}",
      smoothing.typical_move() / unit.metres, unit.name, smoothing.largest_move / unit.metres, unit.name));
  log_line("  It changed the volumes: " + listed(changes, "and"));
}

}  // namespace

KeyGroup interface_keys() {
  return {"Interfaces of real heads", "Shells take this if a layer has a surface file.", {interfaces_key}};
}

void expect_anatomy(const Entry& root, Case& result) {
  result.has_smooth_interfaces = root[interfaces_key].choice({"as_given", "smooth"}) == 1;
  read_materials(root, result);
  result.study = StudyKind::eeg;
  result.geometry = Anatomy();
  result.accuracy.tolerance = 1e-2;
}

void finish_anatomy(const Entry& root, RealHead head, Interfaces interfaces, GmshFile* mesh, Case& result) {
  head.scalp = TriangleTree(outer_surface(interfaces));
  if (head.smoothing) {
    log_smoothing(*head.smoothing, result);
  }
  const HeadFrame frame = read_head_frame(root, interfaces.frame, result);
  head.tensors = read_tensors(root, head, frame, mesh, result);
  const Anatomy anatomy = std::make_shared<const RealHead>(std::move(head));
  result.geometry = anatomy;
  FacetedHead faceted(std::move(interfaces), *anatomy, result);
  faceted.frame = frame;
  read_sources_and_sensors(root, faceted, result);
  for (const Vec3& position : result.dipoles.positions) {
    result.dipoles.surroundings.push_back({faceted.material_at(position), faceted.clearance(position)});
  }
}

}  // namespace equipot::input
