#include "equipot/borehole/log_window.h"

#include <utility>

#include "equipot/base/timer.h"
#include "equipot/borehole/axial_degrees.h"
#include "equipot/borehole/bedding_planes.h"
#include "equipot/fem/fields.h"

namespace equipot {
namespace {

/// Appends the image of the samples in the plane y = 0.
void add_mirror_image(FieldSamples& samples) {
  const auto append_image = [](auto& values, int components) {
    const std::size_t size = values.size();
    values.reserve(2 * size);
    for (std::size_t k = 0; k < size; ++k) {
      values.push_back(components == 3 && k % 3 == 1 ? -values[k] : values[k]);
    }
  };
  const auto points = static_cast<std::int32_t>(samples.points.size() / 3);
  const std::size_t corners = samples.corners.size();
  for (std::size_t k = 0; k < corners; ++k) {
    samples.corners.push_back(points +
                              samples.corners[k ^ 4U]);  // Swapping top and bottom keeps the volume positive.
  }
  append_image(samples.points, 3);
  append_image(samples.material, 1);
  for (FieldSamples::Attribute& attribute : samples.attributes) {
    append_image(attribute.values, attribute.components);
  }
}

}  // namespace

LogWindow::LogWindow(MPI_Comm comm, const Borehole& borehole, BoreholeGrid grid, const Discretisation& step,
                     const SolverRequest& request)
    : borehole_(borehole),
      grid_(std::move(grid)),
      formation_(borehole, grid_),
      mesh_(make_mesh(comm, step.refinement)),
      spaces_(*mesh_, {ground_boundary}),
      medium_{
          [this](int cell, const Vec3& position) { return formation_.conductivity(place(cell), position); },
          {}},
      problem_(spaces_, step.degree, medium_, request) {}

std::unique_ptr<Mesh> LogWindow::make_mesh(MPI_Comm comm, int refinement) {
  const StageTimer timer("mesh");
  std::unique_ptr<Mesh> mesh = make_forest(comm, borehole_mesh(grid_), {{}, refinement});
  if (grid_.is_plane_cut) {
    auto cut_mesh = std::make_unique<PlaneCutMesh>(std::move(mesh), bedding_planes(borehole_, grid_));
    formation_.add_cut_cells(*cut_mesh);
    mesh = std::move(cut_mesh);
  }
  if (!grid_.lowers_degrees) {
    return mesh;
  }
  return with_axial_degrees(std::move(mesh), [this](const Mesh& cells, int cell) {
    const GridPlace at = GridPlace::decode(grid_, cells.material(cell));
    return grid_.axial_share(at.layer, at.ring);
  });
}

FieldSamples LogWindow::sample(const Block<double>& solution,
                               const std::vector<const Subtraction*>& particular, double depth,
                               double reach) const {
  const auto is_shown = [&](int cell) {
    const GridPlace at = place(cell);
    const int outer = at.ring - grid_.mud_rings();
    return (outer <= 0 || grid_.radii[outer - 1] < reach / 2) &&
           Interval{grid_.cuts[at.layer], grid_.cuts[at.layer + 1]}.distance(depth) <
               reach * (1 + grid_.shear / 2);
  };
  const auto material = [&](int cell) { return formation_.material(place(cell)); };
  FieldSamples samples = sample_fields(problem_.space(), medium_, solution, {particular, material, is_shown});
  if (grid_.symmetry == Symmetry::mirror) {
    add_mirror_image(samples);
  }
  return samples;
}

}  // namespace equipot
