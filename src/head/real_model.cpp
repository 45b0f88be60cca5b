// Heads of surfaces, tetrahedra or voxels.
#include <algorithm>

#include "equipot/base/timer.h"
#include "equipot/head/real_meshes.h"
#include "equipot/mesh/edge_curving.h"
#include "equipot/model/label_level_sets.h"
#include "equipot/model/surface_level_sets.h"

namespace equipot {
namespace {

/// Fitted cells are quadratic, and so are their elements, since the error of the geometry then falls as fast
/// as that of the potential.
constexpr int fitted_degree = 2;

bool is_directed(const Material& material) {
  return std::holds_alternative<RadialTangential>(material.conductivity);
}

class RealModel final : public HeadModel {
 public:
  RealModel(const Case& input, MPI_Comm world, MPI_Comm comm)
      : input_(input),
        head_(std::get<Anatomy>(input.geometry)),
        radius_(Box::around(head_->scalp.surface().vertices).longest_side() / 2) {
    const StageTimer timer("mesh");
    read_uniform_conductivities();

    if (const auto* layers = std::get_if<NestedSurfaces>(&head_->body)) {
      meshes_ = fitted_meshes(input, comm, radius_, make_level_sets(*layers, input.has_smooth_interfaces),
                              layers->mesh_size);
    } else if (head_->smooth_labels) {
      meshes_ = fitted_meshes(input, comm, radius_, head_->smooth_labels, {});
    } else if (const auto* volume = std::get_if<Voxels>(&head_->body)) {
      meshes_ = given_voxels(input, comm, radius_, *volume, is_uniform_);
    } else {
      meshes_ = given_tetrahedra(input, comm, radius_, deal_tetrahedra(world, comm));
    }
  }

  std::unique_ptr<Mesh> make_mesh(const MeshChoice& choice) const override { return meshes_->make(choice); }

  std::optional<CellCount> forecast_cells(const MeshChoice& choice) const override {
    return CellCount{meshes_->shape(), meshes_->cell_count(choice)};
  }

  std::pair<int, int> degrees() const override {
    return is_fitted() ? std::pair(fitted_degree, fitted_degree) : std::pair(1, first_uniform_step);
  }
  double shrinkage() const override {
    return is_fitted() || input_.accuracy.grades_given_cells() ? step_shrinkage : 1;
  }

  int material(const Mesh& mesh, int cell) const override { return mesh.material(cell); }
  bool is_isotropic(int material) const override {
    return is_uniform_[material] && std::holds_alternative<double>(input_.materials[material].conductivity);
  }

  // A conductivity that varies is taken at the centre of the given cell, or of the fitted one.
  Tensor conductivity(const Mesh& mesh, int cell, const Vec3& /*position*/) const override {
    const int material = mesh.material(cell);
    if (is_uniform_[material]) {
      return uniform_[material];
    }
    if (!by_origin_.empty()) {
      return by_origin_[mesh.origin(cell)];
    }
    Vec3 center = mesh.map(cell, mesh.reference().center()).position;
    if (const auto* volume = std::get_if<Voxels>(&head_->body); volume != nullptr && !head_->smooth_labels) {
      center = volume->lattice.center(volume->lattice.voxel_of(center));
    }
    if (last_.material != material || last_.center.components != center.components) {
      last_ = {material, center, tensor_of(material, mesh.origin(cell), center)};
    }
    return last_.tensor;
  }

  double radius() const override { return radius_; }

  /// The reader refuses points outside.
  bool is_outside(const Vec3& /*point*/) const override { return false; }
  Continuation continuation(const Locator& /*head*/, int /*refinement*/, int /*degree*/) const override {
    return {};
  }

  bool update_conductivities() override {
    read_uniform_conductivities();
    return std::find(is_uniform_.begin(), is_uniform_.end(), false) == is_uniform_.end();
  }

 private:
  bool is_fitted() const {
    return std::holds_alternative<NestedSurfaces>(head_->body) || head_->smooth_labels;
  }

  void read_uniform_conductivities() {
    const std::vector<double>& measured = head_->tensors.factors;
    uniform_.clear();
    is_uniform_.clear();
    for (const Material& material : input_.materials) {
      is_uniform_.push_back(!is_directed(material) && (measured.empty() || measured[uniform_.size()] == 0));
      uniform_.push_back(conductivity_tensor(material, {}));
    }
  }

  /// "Radial" points to the nearest place on the layer's outer surface, or on that of the head.
  Tensor tensor_of(int material, int origin, const Vec3& center) const {
    if (const std::optional<Tensor> measured = head_->tensors.at(material, origin, center)) {
      return *measured;
    }
    if (!is_directed(input_.materials[material])) {
      return uniform_[material];
    }
    const auto* layers = std::get_if<NestedSurfaces>(&head_->body);
    const TriangleTree& above =
        layers != nullptr ? layers->surfaces[layers->surfaces.size() - origin] : head_->scalp;
    return conductivity_tensor(input_.materials[material], above.nearest(center).position - center);
  }

  /// Each rank of a group gets one run of the cells along a space-filling curve. Origins then count all along
  /// it.
  TetrahedronPart deal_tetrahedra(MPI_Comm world, MPI_Comm comm) {
    const auto& mesh = std::get<Tetrahedra>(head_->body);
    const Run own = equal_run(head_->is_divided ? this_rank_alone : world, mesh.cells.size());
    const auto center = [&](std::size_t k) { return mesh.center(mesh.cells[own.first + k]); };
    const CurveDeal deal(world, comm, own.size(), center);
    const TetrahedronList list = dealt_cells(world, deal, mesh, own.first);
    if (std::find(is_uniform_.begin(), is_uniform_.end(), false) != is_uniform_.end()) {
      by_origin_ = {comm, deal([&](std::size_t k) {
                      const Tetrahedra::Cell& cell = mesh.cells[own.first + k];
                      return tensor_of(cell.material, cell.origin, center(k));
                    })};
    }
    TetrahedronPart part = joined_cells(comm, list);
    const std::size_t first = count_before(comm, part.cells.size());
    for (std::size_t k = 0; k < part.cells.size(); ++k) {
      part.cells[k].origin = static_cast<int>(first + k);
    }
    if (head_->smoothing) {
      limit_bulges(comm, part);
    }
    return part;
  }

  struct CellTensor {
    int material = no_material;
    Vec3 center;
    Tensor tensor;
  };

  const Case& input_;
  Anatomy head_;
  double radius_;
  std::vector<bool> is_uniform_;  // By material.
  std::vector<Tensor> uniform_;
  MachineList<Tensor> by_origin_;  // Of given tetrahedra, unless all materials are uniform.
  mutable CellTensor last_;        // Assembly asks for the same cell many times in a row.
  std::unique_ptr<RealMeshes> meshes_;
};

}  // namespace

std::unique_ptr<HeadModel> make_real_model(const Case& input, MPI_Comm world, MPI_Comm comm) {
  return std::make_unique<RealModel>(input, world, comm);
}

}  // namespace equipot
