#include "equipot/mesh/forest.h"

#include <deal.II/base/multithread_info.h>
#include <deal.II/distributed/fully_distributed_tria.h>
#include <deal.II/distributed/tria.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/la_parallel_vector.h>

#include <algorithm>
#include <utility>

#include "equipot/base/parallel.h"

namespace equipot {
namespace {

/// The part of a coarse cell's unit cube that a refined cell covers.
struct Leaf {
  int tree = 0;
  Vec3 origin;
  double width = 1;
};

/// deal.II supplies topology, partition and numbering. Geometry comes from the coarse mesh's own map.
template <int dim>
class Forest final : public Mesh {
 public:
  Forest(MPI_Comm comm, CoarseMesh coarse, const Refinement& refinement)
      : Mesh(comm, {CellShape::cube, dim}),
        coarse_(std::move(coarse)),
        triangulation_(std::make_unique<Distributed>(comm)) {
    create_trees();
    while (refinement.is_too_large && refine_where(refinement.is_too_large)) {
    }
    triangulation_->refine_global(refinement.uniform);
    if (coarse_.keeps_order && size_of(comm) > 1) {
      repartition();
    }
    for (const Cell& cell : own_cells()) {
      add_leaf(cell);
    }
  }

  MappedPoint map(int cell, const Vec3& xi) const override { return map_leaf(leaves_[cell], xi); }
  Ball bounds(int cell) const override { return bounds_[cell]; }
  unsigned thin_axes(int cell) const override { return coarse_.cells[leaves_[cell].tree].thin_axes; }

  Numbering number(int degree) const override {
    const dealii::FE_Q<dim>& element = element_of(degree);
    dealii::DoFHandler<dim> handler(*triangulation_);
    handler.distribute_dofs(element);
    dealii::AffineConstraints<double> hanging;
    if (triangulation_->has_hanging_nodes()) {
      hanging.reinit(dealii::DoFTools::extract_locally_relevant_dofs(handler));
      dealii::DoFTools::make_hanging_node_constraints(handler, hanging);
    }
    hanging.close();

    Numbering numbering;
    numbering.owned = static_cast<int>(handler.n_locally_owned_dofs());
    numbering.cell_nodes.reserve(cells_.size() * element.n_dofs_per_cell());
    const std::vector<unsigned> lexicographic = element.get_poly_space_numbering_inverse();
    std::vector<dealii::types::global_dof_index> nodes(element.n_dofs_per_cell());
    for (const Cell& cell : cells_) {
      typename dealii::DoFHandler<dim>::active_cell_iterator(triangulation_.get(), cell->level(),
                                                             cell->index(), &handler)
          ->get_dof_indices(nodes);
      for (const unsigned position : lexicographic) {
        numbering.cell_nodes.push_back(nodes[position]);
      }
    }
    if (hanging.n_constraints() > 0) {
      const dealii::IndexSet active = dealii::DoFTools::extract_locally_active_dofs(handler);
      for (const auto& line : hanging.get_lines()) {
        if (active.is_element(line.index)) {
          Numbering::Constraint& constraint = numbering.constraints.emplace_back();
          constraint.node = line.index;
          for (const auto& [master, weight] : line.entries) {
            constraint.masters.push_back(master);
            constraint.weights.push_back(weight);
          }
        }
      }
    }
    return numbering;
  }

 private:
  using Cell = typename dealii::Triangulation<dim>::cell_iterator;
  using Distributed = dealii::parallel::distributed::Triangulation<dim>;
  static constexpr int corner_count = 1 << dim;

  /// Building an element of high degree takes longer than numbering a small mesh.
  static const dealii::FE_Q<dim>& element_of(int degree) {
    static std::map<int, dealii::FE_Q<dim>> elements;
    return elements.try_emplace(degree, degree).first->second;
  }

  Leaf leaf_of(const Cell& cell) const {
    const dealii::CellId id = cell->id();
    Leaf leaf{tree_of_id_[id.get_coarse_cell_id()], {}, 1};
    for (const unsigned child : id.get_child_indices()) {
      leaf.width /= 2;
      leaf.origin = leaf.origin + cube_corner(child) * leaf.width;
    }
    return leaf;
  }

  MappedPoint map_leaf(const Leaf& leaf, const Vec3& xi) const {
    DualVec3 within;
    for (int axis = 0; axis < 3; ++axis) {
      within[axis].value = leaf.origin[axis] + leaf.width * xi[axis];
      within[axis].slope[axis] = axis < dim ? leaf.width : 1;
    }
    const DualVec3 x = coarse_.map(leaf.tree, within);
    MappedPoint point;
    for (int i = 0; i < 3; ++i) {
      point.position[i] = x[i].value;
      for (int axis = 0; axis < 3; ++axis) {
        point.tangents[axis][i] = x[i].slope[axis];
      }
    }
    return point;
  }

  Ball bounds_of(const Leaf& leaf) const {
    return ball_around(reference(), [&](const Vec3& xi) { return map_leaf(leaf, xi).position; });
  }

  void create_trees() {
    std::vector<dealii::Point<dim>> vertices;
    std::vector<bool> placed;
    std::vector<dealii::CellData<dim>> cells(coarse_.cells.size());
    for (std::size_t tree = 0; tree < cells.size(); ++tree) {
      for (unsigned k = 0; k < corner_count; ++k) {
        const std::size_t vertex = coarse_.cells[tree].vertices[k];
        cells[tree].vertices[k] = vertex;
        vertices.resize(std::max(vertices.size(), vertex + 1));
        placed.resize(vertices.size());
        if (!placed[vertex]) {
          placed[vertex] = true;
          const Vec3 x = map_leaf({static_cast<int>(tree), {}, 1}, cube_corner(k)).position;
          for (int axis = 0; axis < dim; ++axis) {
            vertices[vertex][axis] = dim == 2 && axis == 1 ? x[1] + x[2] : x[axis];  // The x-y or x-z plane.
          }
        }
      }
    }
    triangulation_->create_triangulation(vertices, cells, {});
    tree_of_id_.resize(cells.size());
    for (const Cell& root : triangulation_->cell_iterators_on_level(0)) {
      tree_of_id_[root->id().get_coarse_cell_id()] = root->index();
    }
  }

  /// Returns whether any cell on any rank was refined.
  bool refine_where(const std::function<bool(const Ball&)>& is_too_large) {
    constexpr int deepest_level = 16;  // p4est stops at 18.
    bool flagged = false;
    for (const auto& cell : triangulation_->active_cell_iterators()) {
      if (cell->is_locally_owned() && cell->level() < deepest_level &&
          is_too_large(bounds_of(leaf_of(cell)))) {
        cell->set_refine_flag();
        flagged = true;
      }
    }
    if (!any_of_ranks(comm(), flagged)) {
      return false;
    }
    triangulation_->execute_coarsening_and_refinement();
    return true;
  }

  static void add_own_cells(const Cell& cell, std::vector<Cell>& cells) {
    for (unsigned child = 0; child < cell->n_children(); ++child) {
      add_own_cells(cell->child(child), cells);
    }
    if (!cell->has_children() && cell->is_locally_owned()) {
      cells.push_back(cell);
    }
  }

  /// Depth first, in the coarse mesh's order, which keeps neighbours close in memory.
  std::vector<Cell> own_cells() const {
    std::map<int, Cell> roots;
    for (const Cell& root : triangulation_->cell_iterators_on_level(0)) {
      roots.emplace(leaf_of(root).tree, root);
    }
    std::vector<Cell> cells;
    for (const auto& [tree, root] : roots) {
      add_own_cells(root, cells);
    }
    return cells;
  }

  /// p4est cannot be given an order of the trees, so the cells move to a triangulation that takes any
  /// partition.
  void repartition() {
    const std::vector<Cell> cells = own_cells();
    std::vector<int> counts(coarse_.cells.size(), 0);
    for (const Cell& cell : cells) {
      ++counts[leaf_of(cell).tree];
    }
    const auto trees = static_cast<int>(counts.size());
    std::vector<int> places(counts.size());  // Within each tree, of this rank's last cell so far.
    MPI_Scan(counts.data(), places.data(), trees, MPI_INT, MPI_SUM, comm());
    std::transform(places.begin(), places.end(), counts.begin(), places.begin(), std::minus<>());
    MPI_Allreduce(MPI_IN_PLACE, counts.data(), trees, MPI_INT, MPI_SUM, comm());
    const std::vector<int> starts = run_starts(counts);

    const auto& before = static_cast<const Distributed&>(*triangulation_);
    dealii::LinearAlgebra::distributed::Vector<double> owners(
        before.global_active_cell_index_partitioner().lock());
    for (const Cell& cell : cells) {
      const int tree = leaf_of(cell).tree;
      const std::int64_t owner =
          std::int64_t{starts[tree] + places[tree]++} * size_of(comm()) / starts.back();
      owners[cell->global_active_cell_index()] = static_cast<double>(owner);
    }
    const auto description =
        dealii::TriangulationDescription::Utilities::create_description_from_triangulation(before, owners);
    triangulation_ = std::make_unique<dealii::parallel::fullydistributed::Triangulation<dim>>(comm());
    triangulation_->create_triangulation(description);
  }

  void add_leaf(const Cell& cell) {
    const Leaf leaf = leaf_of(cell);
    const CoarseMesh::Cell& tree = coarse_.cells[leaf.tree];
    for (int face = 0; face < 2 * dim; ++face) {
      if (cell->at_boundary(face) && tree.boundary_ids[face] >= 0) {
        add_boundary_face({cell_count(), face, tree.boundary_ids[face]});
      }
    }
    add_cell(tree.material);
    cells_.push_back(cell);
    leaves_.push_back(leaf);
    bounds_.push_back(bounds_of(leaf));
  }

  CoarseMesh coarse_;
  std::unique_ptr<dealii::Triangulation<dim>> triangulation_;
  std::vector<int> tree_of_id_;  // Ids count the coarse cells in p4est's order.
  std::vector<Cell> cells_;
  std::vector<Leaf> leaves_;
  std::vector<Ball> bounds_;
};

}  // namespace

std::unique_ptr<Mesh> make_forest(MPI_Comm comm, CoarseMesh coarse, const Refinement& refinement) {
  dealii::MultithreadInfo::set_thread_limit(1);
  if (p4est_package_id < 0) {
    p4est_init(nullptr, SC_LP_SILENT);
  }
  if (coarse.dimension == 2) {
    return std::make_unique<Forest<2>>(comm, std::move(coarse), refinement);
  }
  return std::make_unique<Forest<3>>(comm, std::move(coarse), refinement);
}

}  // namespace equipot
