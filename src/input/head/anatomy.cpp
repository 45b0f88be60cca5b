// The steps that end the reading of every real head.
#include "equipot/input/head/anatomy.h"

#include <fmt/format.h>

#include "equipot/base/log.h"
#include "equipot/base/together.h"
#include "equipot/input/head/registration.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/schema/units.h"

namespace equipot::input {
namespace {

constexpr Key interfaces_key{"geometry.interfaces", "text", "\"as_given\"",
                             "`as_given`: the facets or the faces of the voxels are the anatomy. `smooth`: "
                             "they are samples of a smooth "
                             "anatomy, which is what is solved. That is far more accurate for a head."};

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

void expect_anatomy(const Entry& root, MPI_Comm /*comm*/, Case& result) {
  result.has_smooth_interfaces = root[interfaces_key].choice({"as_given", "smooth"}) == 1;
  read_materials(root, result);
  result.study = StudyKind::eeg;
  result.geometry = Anatomy();
  result.accuracy.tolerance = 1e-2;
}

void finish_anatomy(const Entry& root, MPI_Comm comm, GivenHead given, Case& result) {
  RealHead& head = given.head;
  head.scalp = TriangleTree(outer_surface(given.interfaces));
  if (head.smoothing) {
    log_smoothing(*head.smoothing, result);
  }
  const HeadFrame frame = read_head_frame(root, given.frame, result);
  head.tensors = read_tensors(root, comm, head, frame, given.mesh, result);
  const Anatomy anatomy = std::make_shared<const RealHead>(std::move(head));
  result.geometry = anatomy;
  FacetedHead faceted(std::holds_alternative<Voxels>(anatomy->body)
                          ? voxel_facets(comm, *anatomy)
                          : triangle_facets(std::move(given.interfaces)),
                      given.grid_origin, *anatomy, result);
  faceted.frame = frame;
  faceted.comm = comm;
  read_sources_and_sensors(root, faceted, result);
  const MachineList<Vec3>& positions = result.dipoles.positions;
  result.dipoles.surroundings = made_in_turns(comm, positions.size(), [&](std::size_t k) {
    return Surroundings{faceted.material_at(positions[k]), faceted.clearance(positions[k])};
  });
}

}  // namespace equipot::input
