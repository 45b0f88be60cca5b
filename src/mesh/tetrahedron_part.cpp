#include "equipot/mesh/tetrahedron_part.h"

#include <algorithm>
#include <limits>
#include <map>
#include <utility>

#include "equipot/base/assert.h"
#include "equipot/base/disjoint_sets.h"
#include "equipot/mesh/listed_mesh.h"

namespace equipot {

std::array<Vec3, 4> TetrahedronPart::corners(const Cell& cell) const {
  const auto& [a, b, c, d] = cell.vertices;
  return {position(a), position(b), position(c), position(d)};
}

std::pair<double, Name> TetrahedronPart::edge_rank(int a, int b) const {
  const Vec3 edge = position(a) - position(b);
  return {dot(edge, edge), vertices[a].name + vertices[b].name};
}

int TetrahedronPart::add_vertex(int a, int b, const Vec3& position) {
  vertices.push_back({position, name_of_edge(a, b), may_be_shared(a, b)});
  return static_cast<int>(vertices.size()) - 1;
}

// In each half, the face opposite the end that it keeps is the new one between them.
TetrahedronPart::Cell TetrahedronPart::divide(Cell& cell, int edge, int vertex) {
  const auto [i, j] = Tetrahedra::edges[edge];
  Cell other = cell;
  cell.vertices[j] = other.vertices[i] = vertex;
  cell.open_faces &= ~(1U << i);
  other.open_faces &= ~(1U << j);
  return other;
}

void TetrahedronPart::divide_edges(const EdgeTable<int>& divisions) {
  std::vector<std::uint8_t> is_end(vertices.size(), 0);
  for (const auto& [a, b] : divisions.ends) {
    is_end[a] = is_end[b] = 1;
  }
  for (std::size_t index = 0; index < cells.size();) {
    Cell& cell = cells[index];
    int longest = -1;
    std::pair<double, Name> greatest;
    int vertex = -1;
    for (int edge = 0; edge < 6; ++edge) {
      const int a = cell.vertices[Tetrahedra::edges[edge][0]];
      const int b = cell.vertices[Tetrahedra::edges[edge][1]];
      if (const int own = is_end[a] + is_end[b] == 2 ? divisions.value_or(a, b, -1) : -1;
          own >= 0 && edge_rank(a, b) > greatest) {
        greatest = edge_rank(a, b);
        longest = edge;
        vertex = own;
      }
    }
    if (longest < 0) {
      ++index;
    } else {
      const Cell other = divide(cell, longest, vertex);
      cells.push_back(other);
    }
  }
}

SharedNames TetrahedronPart::shared_vertices(MPI_Comm comm) const {
  std::vector<std::pair<int, Name>> items;
  for (std::size_t index = 0; index < vertices.size(); ++index) {
    if (vertices[index].may_be_shared) {
      items.emplace_back(index, vertices[index].name);
    }
  }
  return {comm, items};
}

void TetrahedronPart::find_shared_vertices(MPI_Comm comm) {
  for (Vertex& vertex : vertices) {
    vertex.may_be_shared = size_of(comm) > 1;
  }
  std::vector<int> holders(vertices.size(), 1);
  shared_vertices(comm).merge(holders, std::plus<>());
  for (std::size_t index = 0; index < vertices.size(); ++index) {
    vertices[index].may_be_shared = holders[index] > 1;
  }
}

// A face is bare if all its vertices touch the background and only one of the remaining cells has it.
void TetrahedronPart::drop_background(MPI_Comm comm) {
  const auto is_background = [](const Cell& cell) { return cell.material == no_material; };
  std::vector<std::uint8_t> is_outer(vertices.size(), 0);
  for (const Cell& cell : cells) {
    for (const int vertex : cell.vertices) {
      is_outer[vertex] |= is_background(cell) ? 1 : 0;
    }
  }
  shared_vertices(comm).take_largest(is_outer);
  cells.erase(std::remove_if(cells.begin(), cells.end(), is_background), cells.end());

  const CellFaces faces(comm, *this, is_outer);
  const std::vector<int> holders = faces.merged<int>([](int /*cell*/) { return 1; }, std::plus<>());
  for (std::size_t k = 0; k < holders.size(); ++k) {
    cells[faces.list[k].cell].open_faces |= holders[k] == 1 ? 1U << faces.list[k].opposite : 0U;
  }
}

// Each component is labelled by the least name in it, which spreads from rank to rank.
void TetrahedronPart::drop_islands(MPI_Comm comm) {
  DisjointSets components(vertices.size());
  for (const Cell& cell : cells) {
    for (int k = 1; k < 4; ++k) {
      components.join(cell.vertices[0], cell.vertices[k]);
    }
  }
  std::vector<Name> labels;
  std::vector<int> roots;
  for (const Vertex& vertex : vertices) {
    roots.push_back(components.lowest(static_cast<int>(labels.size())));
    labels.push_back(vertex.name);
  }
  const SharedNames shared = shared_vertices(comm);
  for (bool has_changed = true; has_changed;) {
    for (std::size_t k = 0; k < labels.size(); ++k) {
      labels[roots[k]] = std::min(labels[roots[k]], labels[k]);
    }
    for (std::size_t k = 0; k < labels.size(); ++k) {
      labels[k] = labels[roots[k]];
    }
    const std::vector<Name> before = labels;
    shared.take_smallest(labels);
    has_changed = any_of_ranks(comm, labels != before);
  }

  struct Count {
    Name label;
    std::size_t cells;
  };
  std::map<Name, std::size_t> sizes;
  for (const Cell& cell : cells) {
    ++sizes[labels[cell.vertices[0]]];
  }
  std::vector<Count> own;
  for (const auto& [label, count] : std::exchange(sizes, {})) {
    own.push_back({label, count});
  }
  Count largest{0, 0};
  for (const Count& count : gather_to_all(comm, own)) {
    if (const std::size_t sum = sizes[count.label] += count.cells; sum > largest.cells) {
      largest = {count.label, sum};
    }
  }
  const auto is_apart = [&](const Cell& cell) { return labels[cell.vertices[0]] != largest.label; };
  cells.erase(std::remove_if(cells.begin(), cells.end(), is_apart), cells.end());
}

void TetrahedronPart::sort_cells() {
  std::vector<Cell> sorted;
  sorted.reserve(cells.size());
  for (const int cell : curve_order(cells.size(), [&](std::size_t k) {
         const auto [a, b, c, d] = corners(cells[k]);
         return (a + b + c + d) * 0.25;
       })) {
    sorted.push_back(cells[cell]);
  }
  cells = std::move(sorted);
}

std::vector<int> TetrahedronPart::sort_cells_and_vertices() {
  EQUIPOT_ASSERT(bulges.size() == 0);
  sort_cells();
  std::vector<int> indices(vertices.size(), -1);
  std::vector<int> former;
  std::vector<Vertex> kept;
  for (Cell& cell : cells) {
    for (int& vertex : cell.vertices) {
      if (indices[vertex] < 0) {
        indices[vertex] = static_cast<int>(kept.size());
        former.push_back(vertex);
        kept.push_back(vertices[vertex]);
      }
      vertex = indices[vertex];
    }
  }
  vertices = std::move(kept);
  return former;
}

CellFaces::CellFaces(MPI_Comm comm, const TetrahedronPart& part, const std::vector<std::uint8_t>& is_marked)
    : shared_(comm, find_faces(part, is_marked)) {}

// Returns the faces that another rank may have too.
std::vector<std::pair<int, Name>> CellFaces::find_faces(const TetrahedronPart& part,
                                                        const std::vector<std::uint8_t>& is_marked) {
  const auto corners = [&](int cell, int opposite) {
    const std::array<int, 4>& vertices = part.cells[cell].vertices;
    return std::array{vertices[(opposite + 1) % 4], vertices[(opposite + 2) % 4],
                      vertices[(opposite + 3) % 4]};
  };
  for (int cell = 0; cell < static_cast<int>(part.cells.size()); ++cell) {
    for (int opposite = 0; opposite < 4; ++opposite) {
      if (const auto [a, b, c] = corners(cell, opposite); is_marked[a] + is_marked[b] + is_marked[c] == 3) {
        list.push_back(
            {part.name_of_edge(a, b) + part.name_of_edge(b, c) + part.name_of_edge(c, a), cell, opposite});
      }
    }
  }
  std::sort(list.begin(), list.end(), [](const Face& a, const Face& b) { return a.name < b.name; });
  std::vector<std::pair<int, Name>> items;
  for (std::size_t k = 0; k < list.size(); ++k) {
    if (k + 1 < list.size() && list[k + 1].name == list[k].name) {
      local_pairs_.push_back(static_cast<int>(++k));
    } else if (const auto [a, b, c] = corners(list[k].cell, list[k].opposite);
               part.may_be_shared(a, b) && part.may_be_shared(b, c)) {
      items.emplace_back(k, list[k].name);
    }
  }
  return items;
}

}  // namespace equipot
