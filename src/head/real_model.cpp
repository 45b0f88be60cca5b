// Heads of surfaces, tetrahedra or voxels. Rank 0 has the whole head, and deals its cells out.
#include <algorithm>

#include "equipot/base/broadcast.h"
#include "equipot/base/error.h"
#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/head/head_model.h"
#include "equipot/head/surface_filling.h"
#include "equipot/mesh/listed_mesh.h"

namespace equipot {
namespace {

/// Of many source positions, a sample is looked at, and those that need it most get smaller cells around
/// them.
constexpr std::size_t sampled_positions = 5000;
constexpr std::size_t most_targets = 500;

/// The longest and the shortest edges are the head's radius over these.
constexpr double coarsest_division = 6;
constexpr double finest_division = 1000;
/// The edge at a source, over its distance from the nearest interface. It need not be shorter than the
/// source's depth below the scalp over the second number.
constexpr double edge_per_interface_distance = 1.5;
constexpr double edges_per_depth = 3;

/// The length wanted for the edges between nested surfaces. A source that is near an interface has an image
/// there, which is not subtracted, so its cells follow that distance.
std::function<double(const Vec3&)> edge_lengths(const Case& input, const RealHead& head, double radius) {
  const auto& layers = std::get<NestedSurfaces>(head.body);
  const double largest = layers.mesh_size.value_or(radius / coarsest_division);
  std::vector<Ball> targets;
  const std::vector<Vec3>& sources = input.dipoles.positions;
  for (std::size_t k = 0; k < sources.size(); k += 1 + sources.size() / sampled_positions) {
    double depth = radius;
    for (const TriangleTree& surface : layers.surfaces) {
      depth = surface.nearest(sources[k], depth).distance;
    }
    if (const double length = std::max(edge_per_interface_distance * depth,
                                       head.scalp.nearest(sources[k]).distance / edges_per_depth);
        length < largest) {
      targets.push_back({sources[k], length});
    }
  }
  std::sort(targets.begin(), targets.end(), [](const Ball& a, const Ball& b) { return a.radius < b.radius; });
  targets.resize(std::min(targets.size(), most_targets));
  return [largest, targets, radius](const Vec3& x) {
    double length = largest;
    for (const Ball& target : targets) {
      length =
          std::min(length, std::max({target.radius, norm(x - target.center) / 2, radius / finest_division}));
    }
    return length;
  };
}

class RealModel final : public HeadModel {
 public:
  RealModel(const Case& input, MPI_Comm world, MPI_Comm comm)
      : input_(input), head_(std::get<Anatomy>(input.geometry).get()), world_(world), comm_(comm) {
    const StageTimer timer("mesh");
    if (head_ != nullptr) {
      const auto is_directed = [](const Material& material) {
        return std::holds_alternative<RadialTangential>(material.conductivity);
      };
      facts_ = {Box::around(head_->scalp.surface().vertices).longest_side() / 2,
                std::holds_alternative<Voxels>(head_->body),
                head_->tensors || std::any_of(input.materials.begin(), input.materials.end(), is_directed)};
    }
    broadcast_value(world, facts_);
    if (any_of_ranks(world, head_ != nullptr && std::holds_alternative<NestedSurfaces>(head_->body))) {
      require_surface_filling(input.file.string());
    }
    read_uniform_conductivities();
    if (facts_.has_voxels) {
      deal_voxels();
    } else if (head_ != nullptr && std::holds_alternative<Tetrahedra>(head_->body)) {
      deal_tetrahedra(std::get<Tetrahedra>(head_->body), "");
    } else {
      deal_filled_surfaces();
    }
  }

  std::unique_ptr<Mesh> make_mesh(int refinement) const override {
    return std::visit([&](const auto& list) { return make_listed_mesh(comm_, list, refinement); }, cells_);
  }

  std::pair<int, int> degrees() const override { return {1, 4}; }

  int material(const Mesh& mesh, int cell) const override { return mesh.material(cell); }

  Tensor conductivity(const Mesh& mesh, int cell, const Vec3& /*position*/) const override {
    return tensors_.empty() ? uniform_[mesh.material(cell)]
                            : tensors_[cell / (mesh.cell_count() / tensors_.size())];
  }

  double radius() const override { return facts_.radius; }

  /// The reader refuses points outside.
  bool is_outside(const Vec3& /*point*/) const override { return false; }
  Continuation continuation(int /*refinement*/, int /*degree*/) const override { return {}; }

  bool update_conductivities() override {
    read_uniform_conductivities();
    return !facts_.has_tensors;
  }

 private:
  void read_uniform_conductivities() {
    uniform_.clear();
    for (const Material& material : input_.materials) {
      uniform_.push_back(conductivity_tensor(material, {}));
    }
  }

  /// "Radial" points to the nearest place on the layer's outer surface, or on that of the head.
  Tensor tensor_of(int material, int origin, const Vec3& center) const {
    if (const auto measured = head_->tensors ? head_->tensors(material, origin, center) : std::nullopt) {
      return *measured;
    }
    if (!std::holds_alternative<RadialTangential>(input_.materials[material].conductivity)) {
      return uniform_[material];
    }
    const auto* layers = std::get_if<NestedSurfaces>(&head_->body);
    const TriangleTree& above = layers != nullptr ? layers->surfaces[origin] : head_->scalp;
    return conductivity_tensor(input_.materials[material], above.nearest(center).position - center);
  }

  void deal_filled_surfaces() {
    Tetrahedra mesh;
    std::string failure;
    try {
      if (head_ != nullptr) {
        mesh = fill_surfaces(std::get<NestedSurfaces>(head_->body), edge_lengths(input_, *head_, radius()));
      }
    } catch (const RunError& error) {
      failure = error.what();
    }
    deal_tetrahedra(mesh, failure);
  }

  void deal_tetrahedra(const Tetrahedra& mesh, const std::string& failure) {
    if (const std::string message = first_message(world_, failure); !message.empty()) {
      throw RunError(message);
    }
    const std::vector<int> order =
        curve_order(mesh.cells.size(), [&](std::size_t k) { return mesh.center(mesh.cells[k]); });
    TetrahedronList& list = cells_.emplace<TetrahedronList>();
    list.cells =
        deal_out(world_, comm_, order.size(), [&](std::size_t k) { return listed_cell(mesh, order[k]); });
    list.bulges = deal_out(world_, comm_, mesh.edge_nodes.empty() ? 0 : order.size(),
                           [&](std::size_t k) { return edge_bulges(mesh, order[k]); });
    tensors_ = deal_out(world_, comm_, facts_.has_tensors ? order.size() : 0, [&](std::size_t k) {
      const Tetrahedra::Cell& cell = mesh.cells[order[k]];
      return tensor_of(cell.material, cell.origin, mesh.center(cell));
    });
  }

  void deal_voxels() {
    const Voxels none;
    const Voxels& volume = head_ != nullptr ? std::get<Voxels>(head_->body) : none;
    std::vector<Lattice::Index> filled;
    for (std::size_t offset = 0; offset < volume.materials.size(); ++offset) {
      if (volume.materials[offset] != no_material) {
        filled.push_back(volume.lattice.index(offset));
      }
    }
    const std::vector<int> order = curve_order(
        filled.size(), [&](std::size_t k) { return Vec3(filled[k][0], filled[k][1], filled[k][2]); });
    VoxelList& list = cells_.emplace<VoxelList>();
    list.lattice = volume.lattice;
    broadcast_value(world_, list.lattice);
    list.cells = deal_out(world_, comm_, order.size(), [&](std::size_t k) {
      const Lattice::Index& at = filled[order[k]];
      VoxelList::Cell cell{at, static_cast<std::int16_t>(volume.at(at)), 0};
      for (int face = 0; face < 6; ++face) {
        cell.open_faces |= volume.at(Lattice::across(at, face)) == no_material ? 1 << face : 0;
      }
      return cell;
    });
    tensors_ = deal_out(world_, comm_, facts_.has_tensors ? order.size() : 0, [&](std::size_t k) {
      return tensor_of(volume.at(filled[order[k]]), 0, volume.lattice.center(filled[order[k]]));
    });
  }

  struct Facts {
    double radius = 0;
    bool has_voxels = false;
    bool has_tensors = false;  // Each cell has its own.
  };

  const Case& input_;
  const RealHead* head_;  // On rank 0.
  MPI_Comm world_, comm_;
  Facts facts_;
  std::variant<TetrahedronList, VoxelList> cells_;
  std::vector<Tensor> uniform_;  // By material.
  std::vector<Tensor> tensors_;  // By unrefined cell.
};

}  // namespace

std::unique_ptr<HeadModel> make_real_model(const Case& input, MPI_Comm world, MPI_Comm comm) {
  return std::make_unique<RealModel>(input, world, comm);
}

}  // namespace equipot
