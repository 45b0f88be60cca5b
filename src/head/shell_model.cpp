// Nested spheres and ellipsoids, on the mesh that shell_plan.h chooses. The degree does the rest.
#include <algorithm>

#include "equipot/head/exterior.h"
#include "equipot/head/shell_mesh.h"
#include "equipot/head/shell_plan.h"
#include "equipot/study/accuracy.h"

namespace equipot {
namespace {

/// The residual of the exterior problem: a part of the tolerance that adds nothing to the error, down to what
/// rounding allows.
constexpr double exterior_residual_share = 1e-3;
constexpr double smallest_exterior_residual = 1e-10;
constexpr double pinned_exterior_residual = 1e-9;

class ShellModel final : public HeadModel {
 public:
  ShellModel(const Case& input, MPI_Comm comm)
      : input_(input),
        shells_(std::get<Shells>(input.geometry)),
        scalp_(shells_.layers.back().surface),
        comm_(comm),
        plan_(plan_shells(input, comm)) {
    for (const Sensor& point : input.points) {
      if (is_outside(point.position)) {
        outside_.push_back(point.position);
      }
    }
  }

  std::unique_ptr<Mesh> make_mesh(const MeshChoice& choice) const override {
    return make_forest(comm_, shell_mesh(shells_, plan_.divisions, plan_.core), graded(choice.refinement));
  }

  std::pair<int, int> degrees() const override {
    return {first_degree_for(input_.accuracy.tolerance), Accuracy::highest_degree};
  }

  int material(const Mesh& mesh, int cell) const override {
    return shells_.layers[mesh.material(cell)].material;
  }

  Tensor conductivity(const Mesh& mesh, int cell, const Vec3& position) const override {
    const Layer& layer = shells_.layers[mesh.material(cell)];
    const Material& tissue = input_.materials[layer.material];
    const bool needs_normal = std::holds_alternative<RadialTangential>(tissue.conductivity);
    return conductivity_tensor(tissue, needs_normal ? layer.surface.normal(position) : Vec3());
  }

  double radius() const override { return plan_.head_radius; }

  bool is_outside(const Vec3& point) const override { return is_outside_shells(shells_, point); }

  Continuation continuation(const Locator& head, int refinement, int degree) const override {
    if (outside_.empty()) {
      return {};
    }
    const std::unique_ptr<Mesh> exterior =
        make_forest(comm_, exterior_mesh(scalp_, plan_.divisions), graded(refinement));
    const double tolerance =
        input_.accuracy.is_pinned()
            ? pinned_exterior_residual
            : std::max(exterior_residual_share * input_.accuracy.tolerance, smallest_exterior_residual);
    return continue_outwards(head, *exterior, scalp_boundary, far_boundary, degree, outside_, tolerance);
  }

 private:
  Refinement graded(int uniform) const {
    return {[this](const Ball& cell) { return plan_.is_too_large(cell); }, uniform};
  }

  const Case& input_;
  const Shells& shells_;
  Ellipsoid scalp_;
  MPI_Comm comm_;
  ShellPlan plan_;
  std::vector<Vec3> outside_;
};

}  // namespace

std::unique_ptr<HeadModel> make_shell_model(const Case& input, MPI_Comm comm) {
  return std::make_unique<ShellModel>(input, comm);
}

}  // namespace equipot
