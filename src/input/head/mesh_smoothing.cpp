#include "equipot/input/head/mesh_smoothing.h"

#include <algorithm>
#include <utility>

#include "equipot/base/edge_table.h"
#include "equipot/input/mesh_part.h"
#include "equipot/model/surface_level_sets.h"

namespace equipot::input {
namespace {

/// Collective: the flat interfaces of all ranks. `numbers` gets those of their vertices in the whole mesh.
Interfaces whole_interfaces(const Tetrahedra& mesh, const Interfaces& own, std::vector<int>& numbers) {
  std::vector<std::array<int, 3>> triangles = own.surface.triangles;
  std::vector<int> used;
  for (std::array<int, 3>& triangle : triangles) {
    for (int& vertex : triangle) {
      vertex = mesh.number_of(used.emplace_back(vertex));
    }
  }
  make_distinct(used);
  std::vector<Vec3> positions;
  for (int& vertex : used) {
    positions.push_back(mesh.nodes[vertex]);
    vertex = mesh.number_of(vertex);
  }
  numbers = used = gather_to_all(own.comm, used);
  positions = gather_to_all(own.comm, positions);
  make_distinct(numbers);
  Interfaces whole{{std::vector<Vec3>(numbers.size()), gather_to_all(own.comm, triangles)},
                   gather_to_all(own.comm, own.materials)};
  for (std::size_t k = 0; k < used.size(); ++k) {
    whole.surface.vertices[place_among(numbers, used[k])] = positions[k];
  }
  for (std::array<int, 3>& triangle : whole.surface.triangles) {
    for (int& vertex : triangle) {
      vertex = place_among(numbers, vertex);
    }
  }
  return whole;
}

}  // namespace

Smoothing curve_interfaces(Tetrahedra& mesh, const Interfaces& own, std::size_t materials) {
  std::vector<int> numbers;
  const Interfaces whole = whole_interfaces(mesh, own, numbers);
  const Surface& surface = whole.surface;
  std::vector<Vec3> normals = smooth_normals(surface);
  std::vector<int> last_triangle(normals.size(), -1);
  for (std::size_t triangle = 0; triangle < surface.triangles.size(); ++triangle) {
    for (const int vertex : surface.triangles[triangle]) {
      const int other = std::exchange(last_triangle[vertex], static_cast<int>(triangle));
      if (other >= 0 && whole.materials[other] != whole.materials[triangle]) {
        normals[vertex] = {};
      }
    }
  }
  std::vector<int> nodes(numbers.size());  // Of this rank, by the vertices of the interfaces.
  std::transform(numbers.begin(), numbers.end(), nodes.begin(),
                 [&](int number) { return place_among(mesh.node_numbers, number); });
  EdgeTable<int> middles;
  for (const std::array<int, 3>& corners : surface.triangles) {
    for (int k = 0; k < 3; ++k) {
      const int a = corners[k];
      const int b = corners[(k + 1) % 3];
      if (nodes[a] >= 0 && nodes[b] >= 0 && middles.find(nodes[a], nodes[b]) < 0) {
        middles.insert(nodes[a], nodes[b], static_cast<int>(mesh.nodes.size()));
        mesh.nodes.push_back((surface.vertices[a] + surface.vertices[b]) * 0.5 +
                             edge_bulge(surface.vertices[a], surface.vertices[b], normals[a], normals[b]));
      }
    }
  }
  for (const Tetrahedra::Cell& cell : mesh.cells) {
    mesh.edge_nodes.resize(std::max<std::size_t>(mesh.edge_nodes.size(), cell.origin + 1));
    for (int edge = 0; edge < 6; ++edge) {
      const auto [i, j] = Tetrahedra::edges[edge];
      mesh.edge_nodes[cell.origin][edge] = middles.value_or(cell.vertices[i], cell.vertices[j], -1);
    }
  }
  return facet_smoothing(surface, whole.materials, normals, materials);
}

}  // namespace equipot::input
