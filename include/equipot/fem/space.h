// The continuous finite elements of one degree on a mesh, numbered for the solver.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "equipot/base/assert.h"
#include "equipot/base/halo.h"
#include "equipot/linalg/block.h"
#include "equipot/linalg/sparse_rows.h"
#include "equipot/mesh/mesh.h"

namespace equipot {

/// A node whose value is given.
struct DirichletNode {
  Vec3 position;
  int boundary_id = -1;
};

/// Local nodes come in this order: owned unknowns, ghosts of other ranks' unknowns, Dirichlet nodes, and
/// constrained (hanging) nodes. The solver's vectors hold the owned ones alone.
class Space {
 public:
  /// Collective. The nodes of boundary faces with the ids `dirichlet_ids` are Dirichlet nodes. All other
  /// boundaries have Neumann conditions.
  Space(const Mesh& mesh, int degree, const std::vector<int>& dirichlet_ids);

  const Mesh& mesh() const { return mesh_; }
  const Element& element() const { return element_; }
  const Halo& halo() const { return halo_; }
  /// No rank has a Dirichlet node, so constants are in the null space.
  bool is_pure_neumann() const { return pure_neumann_; }

  GlobalIndex unknowns() const { return halo_.global_size(); }
  int owned() const { return halo_.owned(); }
  int first_dirichlet() const { return halo_.owned() + halo_.ghosts(); }
  int first_constrained() const { return first_constrained_; }
  int local_size() const { return first_constrained_ + constraints_.rows(); }
  /// From first_dirichlet() on. Ranks do not share them: each holds its own cells' part of a load on one. A
  /// node on several Dirichlet boundaries has the highest of their ids.
  const std::vector<DirichletNode>& dirichlet_nodes() const { return dirichlet_nodes_; }
  /// One row for each constrained node.
  const SparseRows<double>& constraints() const { return constraints_; }

  const int* nodes(int cell) const { return &nodes_[static_cast<std::size_t>(cell) * element_.node_count()]; }
  /// How many of nodes(cell) its matrix couples: a cut cell's matrix takes in the next cut cell's too.
  int coupled_nodes(int cell) const {
    return element_.node_count() * (mesh_.plane_cut(cell).is_last() ? 1 : 2);
  }
  CellNodes cell_nodes() const;

  /// Fills the ghosts and the constrained nodes from the unknowns and the Dirichlet nodes. `rest` has the
  /// rows after the owned ones.
  template <typename Number>
  void distribute(const Number* owned_rows, Number* rest, int lanes) const;
  /// The same with zeros on the Dirichlet nodes, into a block that it shapes.
  template <typename Number>
  void distribute_unknowns(const Number* owned_rows, Block<Number>& rest, int lanes) const {
    rest.reshape(local_size() - owned(), lanes);
    std::fill(rest.row(first_dirichlet() - owned()), rest.row(first_constrained_ - owned()), Number{0});
    distribute(owned_rows, rest.data(), lanes);
  }
  /// The transpose: adds constrained nodes to their masters, and ghosts to their owners.
  template <typename Number>
  void condense(Number* owned_rows, Number* rest, int lanes) const;

  /// The same for a block of all local nodes.
  void distribute(Block<double>& block) const {
    EQUIPOT_ASSERT(block.rows() == static_cast<std::size_t>(local_size()));
    distribute(block.data(), block.row(owned()), block.lanes());
  }
  void condense(Block<double>& block) const {
    EQUIPOT_ASSERT(block.rows() == static_cast<std::size_t>(local_size()));
    condense(block.data(), block.row(owned()), block.lanes());
  }

 private:
  template <typename Number>
  SparseView<Number> constraint_view() const;

  const Mesh& mesh_;
  Element element_;
  Halo halo_;
  bool pure_neumann_ = true;
  int first_constrained_ = 0;
  std::vector<DirichletNode> dirichlet_nodes_;
  std::vector<int> nodes_;
  std::vector<std::uint8_t> first_visit_;
  SparseRows<double> constraints_;
  std::vector<float> single_weights_;
};

/// The spaces of all degrees on one mesh, each built when it is first needed.
class Spaces {
 public:
  explicit Spaces(const Mesh& mesh, std::vector<int> dirichlet_ids = {})
      : mesh_(mesh), dirichlet_ids_(std::move(dirichlet_ids)) {}

  const Mesh& mesh() const { return mesh_; }
  /// Collective.
  const Space& of_degree(int degree);

 private:
  const Mesh& mesh_;
  std::vector<int> dirichlet_ids_;
  std::map<int, Space> spaces_;
};

}  // namespace equipot
