#include "equipot/head/anatomy_sharing.h"

#include "equipot/base/broadcast.h"
#include "equipot/model/label_level_sets.h"

namespace equipot {
namespace {

/// Each call returns rank 0's value on the other ranks. On rank 0 it copies no list, and returns an empty
/// one.
class Broadcaster {
 public:
  explicit Broadcaster(MPI_Comm comm) : comm_(comm) {}

  template <typename Item>
  Item operator()(Item item) const {
    broadcast_value(comm_, item);
    return item;
  }

  template <typename Item>
  std::vector<Item> operator()(const std::vector<Item>& items) const {
    std::vector<Item> received;
    // Rank 0's list is only read.
    broadcast_list(comm_, rank_of(comm_) == 0 ? const_cast<std::vector<Item>&>(items) : received);
    return received;
  }

  TriangleTree operator()(const TriangleTree& tree) const {
    return TriangleTree({(*this)(tree.surface().vertices), (*this)(tree.surface().triangles)});
  }

 private:
  MPI_Comm comm_;
};

/// The alternative of rank 0's body; on the other ranks an empty one.
template <typename Body>
const Body& body_or_empty(const RealHead& head) {
  static const Body empty;
  return std::holds_alternative<Body>(head.body) ? std::get<Body>(head.body) : empty;
}

}  // namespace

Anatomy shared_anatomy(MPI_Comm comm, const Anatomy& own, bool needs_scalp) {
  const Broadcaster sent(comm);
  const RealHead none;
  const RealHead& head = own ? *own : none;
  RealHead copy{Tetrahedra()};
  if (sent(std::holds_alternative<NestedSurfaces>(head.body))) {
    const auto& layers = body_or_empty<NestedSurfaces>(head);
    NestedSurfaces& received = copy.body.emplace<NestedSurfaces>();
    received = {{}, sent(layers.materials), sent(layers.mesh_size)};
    const std::size_t count = sent(layers.surfaces.size());
    for (std::size_t k = 0; k < count; ++k) {
      received.surfaces.push_back(sent(own ? layers.surfaces[k] : none.scalp));
    }
  } else if (sent(head.smooth_labels != nullptr)) {
    const LabelLevelSets::Splines empty;
    const auto& [materials, bricks, coefficients, features, lattice, bounds] =
        own ? head.smooth_labels->splines() : empty;
    copy.body = Voxels();
    copy.smooth_labels = std::make_shared<const LabelLevelSets>(LabelLevelSets::Splines{
        sent(materials), sent(bricks), sent(coefficients), sent(features), sent(lattice), sent(bounds)});
  } else if (sent(std::holds_alternative<Voxels>(head.body))) {
    const auto& volume = body_or_empty<Voxels>(head);
    copy.body = Voxels{sent(volume.lattice), sent(volume.materials)};
  }
  if (!std::holds_alternative<Tetrahedra>(copy.body)) {
    copy.tensors = {sent(head.tensors.image), sent(head.tensors.values), sent(head.tensors.factors)};
    copy.scalp = needs_scalp ? sent(head.scalp) : TriangleTree();
  }
  return own ? own : std::make_shared<const RealHead>(std::move(copy));
}

}  // namespace equipot
