// Straight or quadratic tetrahedra. Vertex 0 is at the reference cell's origin, and vertex k on its axis k
// - 1.
#include <algorithm>
#include <limits>

#include "equipot/base/parallel.h"
#include "equipot/mesh/listed_mesh.h"

namespace equipot {
namespace {

/// A point of a tetrahedron as whole weights of its vertices.
using Weights = std::array<int, 4>;

Weights weights_of(const Element& element, int node) {
  const auto& [i, j, k] = element.node_index(node);
  return {element.degree() - i - j - k, i, j, k};
}

/// Bey's eight children, which stay in three classes of shape however often they are refined. Each corner is
/// midway between two vertices of the parent.
constexpr std::array<std::array<int, 8>, 8> child_corners{{{0, 0, 0, 1, 0, 2, 0, 3},
                                                           {0, 1, 1, 1, 1, 2, 1, 3},
                                                           {0, 2, 1, 2, 2, 2, 2, 3},
                                                           {0, 3, 1, 3, 2, 3, 3, 3},
                                                           {0, 1, 0, 2, 0, 3, 1, 3},
                                                           {0, 1, 0, 2, 1, 2, 1, 3},
                                                           {0, 2, 0, 3, 1, 3, 2, 3},
                                                           {0, 2, 1, 2, 1, 3, 2, 3}}};

class TetrahedralMesh final : public Mesh {
 public:
  /// `own` is null, or holds the list.
  TetrahedralMesh(MPI_Comm comm, const TetrahedronList& list, std::unique_ptr<TetrahedronList> own)
      : Mesh(comm, {CellShape::simplex, list.dimension}), list_(list), own_(std::move(own)) {
    constexpr std::array<int, 4> face_opposite{1, 0, 2, 4};
    for (const TetrahedronList::Cell& cell : list.cells) {
      for (int vertex = 0; vertex <= list.dimension; ++vertex) {
        if ((cell.topology.open_faces >> vertex & 1) != 0) {
          add_boundary_face({cell_count(), face_opposite[vertex],
                             list.face_ids.empty() ? 0 : list.face_ids[cell_count()][vertex]});
        }
      }
      add_cell(cell.topology.material);
    }
  }

  // An edge's bulge enters with 4 l_a l_b, where l are the barycentric coordinates.
  MappedPoint map(int cell, const Vec3& xi) const override {
    const std::array<double, 4> l{1 - xi[0] - xi[1] - xi[2], xi[0], xi[1], xi[2]};
    std::array<Vec3, 4> slopes = list_.cells[cell].corners;  // By each barycentric coordinate.
    Vec3 position = slopes[0] * l[0] + slopes[1] * l[1] + slopes[2] * l[2] + slopes[3] * l[3];
    for (int edge = 0; edge < 6 && !list_.bulges.empty(); ++edge) {
      const auto [a, b] = Tetrahedra::edges[edge];
      const Vec3 bulge = list_.bulges[cell][edge] * 4.0;
      position = position + bulge * (l[a] * l[b]);
      slopes[a] = slopes[a] + bulge * l[b];
      slopes[b] = slopes[b] + bulge * l[a];
    }
    return {position,
            {slopes[1] - slopes[0], slopes[2] - slopes[0],
             list_.dimension == 3 ? slopes[3] - slopes[0] : Vec3(0, 0, 1)}};
  }

  // A node on a vertex, an edge or a face is named by those vertices, in rising order, and its weights.
  Numbering number(int degree) const override {
    const Element element(reference(), degree);
    const int rank = rank_of(comm());
    return number_by_keys(comm(), cell_count(), element.node_count(), [&](int cell, int node) {
      constexpr int unused = std::numeric_limits<int>::max();
      const Weights weights = weights_of(element, node);
      std::array<std::pair<int, int>, 4> terms;
      for (int k = 0; k < 4; ++k) {
        terms[k] = {weights[k] > 0 ? list_.cells[cell].topology.vertices[k] : unused, weights[k]};
      }
      std::sort(terms.begin(), terms.end());
      return terms[3].first != unused ? NodeKey{-1, rank, cell, node}
                                      : NodeKey{terms[0].first, terms[1].first, terms[2].first,
                                                terms[0].second * (degree + 1) + terms[1].second};
    });
  }

  /// Collective. The nodes of degree 2 become the vertices.
  std::unique_ptr<TetrahedronList> halved() const {
    const Element element(reference(), 2);
    const std::vector<GlobalIndex> numbers = number(2).cell_nodes;
    // A triangle's children are the faces that four of a tetrahedron's have in its base.
    std::vector<std::array<int, 4>> nodes;
    for (const int child :
         list_.dimension == 3 ? std::vector{0, 1, 2, 3, 4, 5, 6, 7} : std::vector{0, 1, 2, 5}) {
      std::array<int, 4>& corners = nodes.emplace_back();
      for (int corner = 0; corner <= list_.dimension; ++corner) {
        Weights wanted{};
        ++wanted[child_corners[child][2 * corner]];
        ++wanted[child_corners[child][2 * corner + 1]];
        while (weights_of(element, corners[corner]) != wanted) {
          ++corners[corner];
        }
      }
    }
    auto result = std::make_unique<TetrahedronList>();
    result->dimension = list_.dimension;
    result->cells.reserve(nodes.size() * list_.cells.size());
    for (int cell = 0; cell < cell_count(); ++cell) {
      for (const std::array<int, 4>& child : nodes) {
        add_child(element, cell, child, &numbers[static_cast<std::size_t>(cell) * element.node_count()],
                  *result);
      }
    }
    return result;
  }

 private:
  void add_child(const Element& element, int cell, const std::array<int, 4>& nodes,
                 const GlobalIndex* numbers, TetrahedronList& result) const {
    TetrahedronList::Cell& child = result.cells.emplace_back(list_.cells[cell]);
    std::array<unsigned, 4> touched{};  // The parent's open faces on which each corner lies.
    for (int k = 0; k < 4; ++k) {
      child.topology.vertices[k] = static_cast<int>(numbers[nodes[k]]);
      child.corners[k] = map(cell, element.node_position(nodes[k])).position;
      for (unsigned face = 0; face < 4; ++face) {
        touched[k] |= weights_of(element, nodes[k])[face] == 0 ? child.topology.open_faces & 1U << face : 0;
      }
    }
    touched[3] = list_.dimension == 3 ? touched[3] : 7U;
    child.topology.open_faces = 0;
    std::array<int, 4> ids{};
    for (int k = 0; k <= list_.dimension; ++k) {
      const unsigned shared = touched[(k + 1) % 4] & touched[(k + 2) % 4] & touched[(k + 3) % 4];
      child.topology.open_faces |= shared != 0 ? 1 << k : 0;
      for (unsigned face = 0; face < 4 && !list_.face_ids.empty(); ++face) {
        ids[k] = (shared >> face & 1U) != 0 ? list_.face_ids[cell][face] : ids[k];
      }
    }
    if (!list_.face_ids.empty()) {
      result.face_ids.push_back(ids);
    }
    if (!list_.bulges.empty()) {
      std::array<Vec3, 6>& bulges = result.bulges.emplace_back();
      for (int edge = 0; edge < 6; ++edge) {
        const auto [a, b] = Tetrahedra::edges[edge];
        const Vec3 xi = (element.node_position(nodes[a]) + element.node_position(nodes[b])) * 0.5;
        bulges[edge] = map(cell, xi).position - (child.corners[a] + child.corners[b]) * 0.5;
      }
    }
  }

  const TetrahedronList& list_;
  std::unique_ptr<TetrahedronList> own_;
};

}  // namespace

TetrahedronList::Cell listed_cell(const Tetrahedra& mesh, std::size_t index) {
  const auto& [a, b, c, d] = mesh.cells[index].vertices;
  return {mesh.cells[index], {mesh.nodes[a], mesh.nodes[b], mesh.nodes[c], mesh.nodes[d]}};
}

std::array<Vec3, 6> edge_bulges(const Tetrahedra& mesh, std::size_t index) {
  const Tetrahedra::Cell& cell = mesh.cells[index];
  std::array<Vec3, 6> bulges;
  for (int edge = 0; edge < 6; ++edge) {
    const auto [a, b] = Tetrahedra::edges[edge];
    bulges[edge] = mesh.nodes[mesh.edge_nodes[cell.origin][edge]] -
                   (mesh.nodes[cell.vertices[a]] + mesh.nodes[cell.vertices[b]]) * 0.5;
  }
  return bulges;
}

std::unique_ptr<Mesh> make_listed_mesh(MPI_Comm comm, const TetrahedronList& list, int refinement) {
  auto mesh = std::make_unique<TetrahedralMesh>(comm, list, nullptr);
  for (int level = 0; level < refinement; ++level) {
    std::unique_ptr<TetrahedronList> finer = mesh->halved();
    const TetrahedronList& cells = *finer;
    mesh = std::make_unique<TetrahedralMesh>(comm, cells, std::move(finer));
  }
  return mesh;
}

}  // namespace equipot
