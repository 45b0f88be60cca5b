// Straight or quadratic tetrahedra.
#include <algorithm>
#include <limits>
#include <unordered_map>

#include "equipot/base/parallel.h"
#include "equipot/mesh/listed_mesh.h"
#include "equipot/mesh/quadratic_cell.h"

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
  TetrahedralMesh(MPI_Comm comm, const TetrahedronList& list)
      : TetrahedralMesh(comm, joined_cells(comm, list), list.dimension, list.face_ids) {}

  TetrahedralMesh(MPI_Comm comm, TetrahedronPart part, int dimension,
                  std::vector<std::array<int, 4>> face_ids)
      : Mesh(comm, {CellShape::simplex, dimension}),
        vertices_(std::move(part.vertices)),
        cells_(std::move(part.cells)),
        face_ids_(std::move(face_ids)),
        misfits_(std::move(part.misfits)) {
    constexpr std::array<int, 4> face_opposite{1, 0, 2, 4};
    curved_.reserve(cells_.size());
    for (const Tetrahedra::Cell& cell : cells_) {
      for (int vertex = 0; vertex <= dimension; ++vertex) {
        if ((cell.open_faces >> vertex & 1) != 0) {
          add_boundary_face(
              {cell_count(), face_opposite[vertex], face_ids_.empty() ? 0 : face_ids_[cell_count()][vertex]});
        }
      }
      add_cell(cell.material);
      std::array<int, 6> edges{};
      for (int edge = 0; edge < 6; ++edge) {
        const auto [a, b] = Tetrahedra::edges[edge];
        edges[edge] = part.bulges.find(cell.vertices[a], cell.vertices[b]);
      }
      const bool is_curved = *std::max_element(edges.begin(), edges.end()) >= 0;
      curved_.push_back(is_curved ? static_cast<int>(curved_edges_.size()) : -1);
      if (is_curved) {
        curved_edges_.push_back(edges);
      }
    }
    bulges_ = std::move(part.bulges.values);
  }

  MappedPoint map(int cell, const Vec3& xi) const override {
    QuadraticCell shape{corners(cell)};
    for (int edge = 0; edge < 6 && curved_[cell] >= 0; ++edge) {
      const int index = curved_edges_[curved_[cell]][edge];
      shape.bulges[edge] = index < 0 ? nullptr : &bulges_[index];
    }
    MappedPoint point = shape.map(xi);
    point.tangents[2] = is_solid() ? point.tangents[2] : Vec3(0, 0, 1);
    return point;
  }

  Ball bounds(int cell) const override {
    const std::array<Vec3, 4> x = corners(cell);
    const Vec3 center = map(cell, reference().center()).position;
    return {center, std::max({norm(x[0] - center), norm(x[1] - center), norm(x[2] - center),
                              norm(x[reference().dimension] - center)})};
  }

  int origin(int cell) const override { return cells_[cell].origin; }
  MisfitRange misfits(int cell) const override { return misfits_.of(cell); }

  // A node on a vertex, an edge or a face is named by those vertices and its weights: by their indices in
  // rising order or, where another rank may have it too, by a hash of their names.
  Numbering number(int degree) const override {
    const Element element(reference(), degree);
    return number_by_keys(comm(), cell_count(), element.node_count(), [&](int cell, int node) {
      constexpr int unused = std::numeric_limits<int>::max();
      const Weights weights = weights_of(element, node);
      std::array<std::pair<int, int>, 4> terms;
      terms.fill({unused, 0});
      int count = 0;
      bool may_be_shared = true;
      for (int k = 0; k < 4; ++k) {
        if (weights[k] > 0) {
          terms[count] = {cells_[cell].vertices[k], weights[k]};
          may_be_shared = may_be_shared && vertices_[terms[count].first].may_be_shared;
          for (int place = count++; place > 0 && terms[place] < terms[place - 1]; --place) {
            std::swap(terms[place], terms[place - 1]);
          }
        }
      }
      if (count == 4) {
        return NodeKey{-1, cell, node, -1};
      }
      if (!may_be_shared) {
        return NodeKey{terms[0].first, terms[1].first, terms[2].first,
                       -1 - terms[0].second * (degree + 1) - terms[1].second};
      }
      Name name = 0;
      for (int k = 0; k < count; ++k) {
        name += scrambled(scrambled(vertices_[terms[k].first].name) + terms[k].second);
      }
      return NodeKey{static_cast<int>(name >> 32U), static_cast<int>(name & 0xFFFFFFFFU), 0, 0};
    });
  }

  /// Collective. The nodes of degree 2 become the vertices.
  TetrahedronList halved() const {
    const Element element(reference(), 2);
    const std::vector<GlobalIndex> numbers = number(2).cell_nodes;
    // A triangle's children are the faces that four of a tetrahedron's have in its base.
    std::vector<std::array<int, 4>> nodes;
    for (const int child : is_solid() ? std::vector{0, 1, 2, 3, 4, 5, 6, 7} : std::vector{0, 1, 2, 5}) {
      std::array<int, 4>& corners = nodes.emplace_back();
      for (int corner = 0; corner <= reference().dimension; ++corner) {
        Weights wanted{};
        ++wanted[child_corners[child][2 * corner]];
        ++wanted[child_corners[child][2 * corner + 1]];
        while (weights_of(element, corners[corner]) != wanted) {
          ++corners[corner];
        }
      }
    }
    TetrahedronList result;
    result.dimension = reference().dimension;
    result.cells.reserve(nodes.size() * cells_.size());
    for (int cell = 0; cell < cell_count(); ++cell) {
      for (const std::array<int, 4>& child : nodes) {
        add_child(element, cell, child, &numbers[static_cast<std::size_t>(cell) * element.node_count()],
                  result);
      }
    }
    return result;
  }

 private:
  bool is_solid() const { return reference().dimension == 3; }

  std::array<Vec3, 4> corners(int cell) const {
    const auto& [a, b, c, d] = cells_[cell].vertices;
    return {vertices_[a].position, vertices_[b].position, vertices_[c].position, vertices_[d].position};
  }

  void add_child(const Element& element, int cell, const std::array<int, 4>& nodes,
                 const GlobalIndex* numbers, TetrahedronList& result) const {
    TetrahedronList::Cell& child = result.cells.emplace_back(TetrahedronList::Cell{cells_[cell], {}});
    std::array<unsigned, 4> touched{};  // The parent's open faces on which each corner lies.
    for (int k = 0; k < 4; ++k) {
      child.topology.vertices[k] = static_cast<int>(numbers[nodes[k]]);
      child.corners[k] = map(cell, element.node_position(nodes[k])).position;
      for (unsigned face = 0; face < 4; ++face) {
        touched[k] |= weights_of(element, nodes[k])[face] == 0 ? child.topology.open_faces & 1U << face : 0;
      }
    }
    touched[3] = is_solid() ? touched[3] : 7U;
    child.topology.open_faces = 0;
    std::array<int, 4> ids{};
    for (int k = 0; k <= reference().dimension; ++k) {
      const unsigned shared = touched[(k + 1) % 4] & touched[(k + 2) % 4] & touched[(k + 3) % 4];
      child.topology.open_faces |= shared != 0 ? 1 << k : 0;
      for (unsigned face = 0; face < 4 && !face_ids_.empty(); ++face) {
        ids[k] = (shared >> face & 1U) != 0 ? face_ids_[cell][face] : ids[k];
      }
    }
    if (!face_ids_.empty()) {
      result.face_ids.push_back(ids);
    }
    if (!bulges_.empty()) {
      std::array<Vec3, 6>& bulges = result.bulges.emplace_back();
      for (int edge = 0; edge < 6; ++edge) {
        const auto [a, b] = Tetrahedra::edges[edge];
        const Vec3 xi = (element.node_position(nodes[a]) + element.node_position(nodes[b])) * 0.5;
        bulges[edge] = map(cell, xi).position - (child.corners[a] + child.corners[b]) * 0.5;
      }
    }
  }

  std::vector<TetrahedronPart::Vertex> vertices_;
  std::vector<Tetrahedra::Cell> cells_;
  std::vector<std::array<int, 4>> face_ids_;
  Misfits misfits_;
  std::vector<int> curved_;                       // By cell: its place in curved_edges_, or -1.
  std::vector<std::array<int, 6>> curved_edges_;  // Places in bulges_, or -1.
  std::vector<Vec3> bulges_;
};

std::unique_ptr<Mesh> halved_often(std::unique_ptr<TetrahedralMesh> mesh, int refinement) {
  for (int level = 0; level < refinement; ++level) {
    mesh = std::make_unique<TetrahedralMesh>(mesh->comm(), mesh->halved());
  }
  return mesh;
}

TetrahedronList::Cell listed_cell(const Tetrahedra& mesh, std::size_t index) {
  const auto& [a, b, c, d] = mesh.cells[index].vertices;
  TetrahedronList::Cell cell{mesh.cells[index], {mesh.nodes[a], mesh.nodes[b], mesh.nodes[c], mesh.nodes[d]}};
  for (int& vertex : cell.topology.vertices) {
    vertex = mesh.number_of(vertex);
  }
  return cell;
}

std::array<Vec3, 6> edge_bulges(const Tetrahedra& mesh, std::size_t index) {
  const Tetrahedra::Cell& cell = mesh.cells[index];
  std::array<Vec3, 6> bulges;
  for (int edge = 0; edge < 6; ++edge) {
    const auto [a, b] = Tetrahedra::edges[edge];
    if (const int middle = mesh.edge_nodes[cell.origin][edge]; middle >= 0) {
      bulges[edge] = mesh.nodes[middle] - (mesh.nodes[cell.vertices[a]] + mesh.nodes[cell.vertices[b]]) * 0.5;
    }
  }
  return bulges;
}

}  // namespace

TetrahedronList dealt_cells(MPI_Comm world, const CurveDeal& deal, const Tetrahedra& mesh,
                            std::size_t first) {
  TetrahedronList list;
  list.cells = deal([&](std::size_t k) { return listed_cell(mesh, first + k); });
  if (any_of_ranks(world, !mesh.edge_nodes.empty())) {
    list.bulges = deal([&](std::size_t k) { return edge_bulges(mesh, first + k); });
  }
  return list;
}

TetrahedronPart joined_cells(MPI_Comm comm, const TetrahedronList& list) {
  TetrahedronPart part;
  std::unordered_map<int, int> known;
  part.cells.reserve(list.cells.size());
  for (const auto& [topology, corners] : list.cells) {
    std::array<int, 4>& vertices = part.cells.emplace_back(topology).vertices;
    for (int k = 0; k < 4; ++k) {
      const auto [entry, is_new] = known.try_emplace(vertices[k], static_cast<int>(known.size()));
      if (is_new) {
        part.vertices.push_back({corners[k], scrambled(vertices[k]), false});
      }
      vertices[k] = entry->second;
    }
    for (int edge = 0; edge < 6 && !list.bulges.empty(); ++edge) {
      const auto [a, b] = Tetrahedra::edges[edge];
      if (const Vec3& bulge = list.bulges[part.cells.size() - 1][edge];
          b <= list.dimension && norm(bulge) > 0) {
        part.bulges.insert(vertices[a], vertices[b], bulge);
      }
    }
  }
  part.find_shared_vertices(comm);
  return part;
}

std::unique_ptr<Mesh> make_listed_mesh(MPI_Comm comm, TetrahedronPart part, int refinement) {
  return halved_often(
      std::make_unique<TetrahedralMesh>(comm, std::move(part), 3, std::vector<std::array<int, 4>>()),
      refinement);
}

std::unique_ptr<Mesh> make_listed_mesh(MPI_Comm comm, const TetrahedronList& list, int refinement) {
  return halved_often(std::make_unique<TetrahedralMesh>(comm, list), refinement);
}

}  // namespace equipot
