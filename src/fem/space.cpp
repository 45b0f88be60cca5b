#include "equipot/fem/space.h"

#include <fmt/format.h>

#include <limits>
#include <type_traits>

#include "equipot/base/error.h"
#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"

namespace equipot {
namespace {

enum class NodeKind : std::uint8_t { unknown, dirichlet, constrained };

/// The mesh's own numbering, with every node that this rank's cells and constraints mention.
Halo halo_of(MPI_Comm comm, const Numbering& numbering) {
  const GlobalIndex first = Halo::first_index(comm, numbering.owned);
  std::vector<GlobalIndex> wanted;
  std::copy_if(numbering.cell_nodes.begin(), numbering.cell_nodes.end(), std::back_inserter(wanted),
               [&](GlobalIndex node) { return node < first || node >= first + numbering.owned; });
  for (const Numbering::Constraint& constraint : numbering.constraints) {
    wanted.insert(wanted.end(), constraint.masters.begin(), constraint.masters.end());
  }
  return {comm, numbering.owned, std::move(wanted)};
}

/// For each node of `halo`; only Dirichlet nodes have a boundary id. Empty if no boundary has such a
/// condition.
std::vector<DirichletNode> find_dirichlet_nodes(const Space& space, const Numbering& numbering,
                                                const Halo& halo, const std::vector<int>& dirichlet_ids) {
  if (dirichlet_ids.empty()) {
    return {};
  }
  std::vector<DirichletNode> nodes(halo.owned() + halo.ghosts());
  const auto prefer = [](DirichletNode& own, const DirichletNode& other) {
    own = other.boundary_id > own.boundary_id ? other : own;
  };
  const Element& element = space.element();
  const std::size_t size = element.node_count();
  for (const BoundaryFace& face : space.mesh().boundary()) {
    const bool is_dirichlet =
        std::find(dirichlet_ids.begin(), dirichlet_ids.end(), face.id) != dirichlet_ids.end();
    for (int node = 0; node < element.node_count() && is_dirichlet; ++node) {
      if (element.is_on_face(node, face.face)) {
        prefer(nodes[halo.to_local(numbering.cell_nodes[face.cell * size + node])],
               {space.mesh().map(face.cell, element.node_position(node)).position, face.id});
      }
    }
  }
  // A rank may touch a Dirichlet boundary with no more than an edge.
  halo.merge(nodes.data(), nodes.data() + halo.owned(), 1, prefer);
  halo.update(nodes.data(), nodes.data() + halo.owned());
  return nodes;
}

std::vector<NodeKind> classify_nodes(const Numbering& numbering, const Halo& halo,
                                     const std::vector<DirichletNode>& dirichlet) {
  std::vector<NodeKind> kinds(halo.owned() + halo.ghosts(), NodeKind::unknown);
  for (std::size_t node = 0; node < dirichlet.size(); ++node) {
    kinds[node] = dirichlet[node].boundary_id < 0 ? NodeKind::unknown : NodeKind::dirichlet;
  }
  for (const Numbering::Constraint& constraint : numbering.constraints) {
    kinds[halo.to_local(constraint.node)] = NodeKind::constrained;
  }
  return kinds;
}

}  // namespace

Space::Space(const Mesh& mesh, int degree, const std::vector<int>& dirichlet_ids)
    : mesh_(mesh), element_(mesh.reference(), degree) {
  const StageTimer timer("numbering");
  const Numbering numbering = mesh.number(degree);
  EQUIPOT_ASSERT(numbering.cell_nodes.size() ==
                 static_cast<std::size_t>(mesh.cell_count()) * element_.node_count());
  const Halo all = halo_of(mesh.comm(), numbering);
  if (all.global_size() > std::numeric_limits<int>::max()) {
    throw RunError(fmt::format("{} nodes are more than 32-bit indices can count", all.global_size()));
  }
  const std::vector<DirichletNode> dirichlet = find_dirichlet_nodes(*this, numbering, all, dirichlet_ids);
  const std::vector<NodeKind> kinds = classify_nodes(numbering, all, dirichlet);

  // Unknowns are numbered as the cells first mention them, which keeps a cell's nodes close in memory.
  std::vector<int> renumbered(kinds.size(), -1);
  int count = 0;
  nodes_.reserve(numbering.cell_nodes.size());
  first_visit_.reserve(numbering.cell_nodes.size());
  for (const GlobalIndex node : numbering.cell_nodes) {
    const int local = nodes_.emplace_back(all.to_local(node));
    const bool is_new = local < all.owned() && kinds[local] == NodeKind::unknown && renumbered[local] < 0;
    first_visit_.push_back(is_new ? 1 : 0);
    if (is_new) {
      renumbered[local] = count++;
    }
  }
  const auto first = static_cast<int>(Halo::first_index(mesh.comm(), count));
  for (int& index : renumbered) {
    index += index < 0 ? 0 : first;
  }
  all.update(renumbered.data(), renumbered.data() + all.owned());
  std::vector<GlobalIndex> ghosts;
  std::copy_if(renumbered.begin() + all.owned(), renumbered.end(), std::back_inserter(ghosts),
               [](int index) { return index >= 0; });
  halo_ = Halo(mesh.comm(), count, std::move(ghosts));

  first_constrained_ = first_dirichlet();
  for (std::size_t local = 0; local < kinds.size(); ++local) {
    if (kinds[local] == NodeKind::dirichlet) {
      renumbered[local] = first_constrained_++;
      dirichlet_nodes_.push_back(dirichlet[local]);
    } else if (kinds[local] == NodeKind::unknown) {
      renumbered[local] = halo_.to_local(renumbered[local]);
    }
  }
  pure_neumann_ = !any_of_ranks(mesh.comm(), first_constrained_ > first_dirichlet());
  for (const Numbering::Constraint& constraint : numbering.constraints) {
    renumbered[all.to_local(constraint.node)] = local_size();
    for (std::size_t k = 0; k < constraint.masters.size(); ++k) {
      constraints_.add(renumbered[all.to_local(constraint.masters[k])], constraint.weights[k]);
    }
    constraints_.end_row();
  }
  single_weights_.assign(constraints_.values.begin(), constraints_.values.end());
  for (int& node : nodes_) {
    node = renumbered[node];
  }
}

CellNodes Space::cell_nodes() const {
  const bool cube = element_.cell().shape == CellShape::cube;
  return {mesh_.cell_count(), cube ? element_.cell().dimension : 1,
          cube ? element_.degree() + 1 : element_.node_count(), nodes_.data(), first_visit_.data()};
}

template <typename Number>
SparseView<Number> Space::constraint_view() const {
  if constexpr (std::is_same_v<Number, float>) {
    return {constraints_.rows(), constraints_.starts.data(), constraints_.columns.data(),
            single_weights_.data()};
  } else {
    return constraints_.view();
  }
}

template <typename Number>
void Space::distribute(const Number* owned_rows, Number* rest, int lanes) const {
  halo_.update(owned_rows, rest, lanes);
  Number* constrained = rest + static_cast<std::size_t>(first_constrained_ - owned()) * lanes;
  kernels_for<Number>(lanes).sparse(
      constraint_view<Number>(),
      {{owned_rows, rest, owned()}, {constrained, nullptr, 0}, nullptr, 0, 1, lanes});
}

template <typename Number>
void Space::condense(Number* owned_rows, Number* rest, int lanes) const {
  const Number* constrained = rest + static_cast<std::size_t>(first_constrained_ - owned()) * lanes;
  kernels_for<Number>(lanes).sparse_transposed(constraint_view<Number>(), constrained,
                                               {owned_rows, rest, owned()}, lanes);
  halo_.accumulate(owned_rows, rest, lanes);
}

template void Space::distribute(const float*, float*, int) const;
template void Space::distribute(const double*, double*, int) const;
template void Space::condense(float*, float*, int) const;
template void Space::condense(double*, double*, int) const;

const Space& Spaces::of_degree(int degree) {
  return spaces_.try_emplace(degree, mesh_, degree, dirichlet_ids_).first->second;
}

}  // namespace equipot
