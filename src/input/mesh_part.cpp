#include "equipot/input/mesh_part.h"

#include <algorithm>
#include <numeric>

#include "equipot/base/together.h"
#include "equipot/model/curve.h"

namespace equipot::input {
namespace {

/// A cell as its neighbour on another rank sees it.
struct Neighbour {
  static constexpr int none = -1, several = -2;  // As in Tetrahedra::connect().
  int cell = none;                               // Counted over all ranks.
  int material = no_material, piece = -1;
};

struct Face {
  std::array<int, 3> vertices{};  // Their numbers in the whole mesh, rising.
  Neighbour behind;
};

/// Collective: whether another rank has each node too.
std::vector<char> shared_nodes(MPI_Comm comm, const std::vector<int>& numbers) {
  return ask_homes(
      comm, numbers, [ranks = size_of(comm)](int number) { return number % ranks; },
      [](const std::vector<int>& asked) {
        std::vector<int> sorted = asked;
        std::sort(sorted.begin(), sorted.end());
        std::vector<char> are_shared;
        for (const int number : asked) {
          const auto [first, end] = std::equal_range(sorted.begin(), sorted.end(), number);
          are_shared.push_back(end - first > 1 ? 1 : 0);
        }
        return are_shared;
      });
}

/// What lies in front of each face, of all that have come to one rank.
std::vector<Neighbour> match_faces(const std::vector<Face>& faces) {
  std::vector<std::size_t> order(faces.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](std::size_t a, std::size_t b) { return faces[a].vertices < faces[b].vertices; });
  std::vector<Neighbour> neighbours(faces.size());
  for (std::size_t k = 1; k < order.size(); ++k) {
    if (const std::size_t a = order[k - 1], b = order[k]; faces[a].vertices == faces[b].vertices) {
      neighbours[b] = neighbours[a].cell == Neighbour::none ? faces[a].behind : Neighbour{Neighbour::several};
      neighbours[a] = neighbours[a].cell == Neighbour::several ? neighbours[a] : faces[b].behind;
    }
  }
  return neighbours;
}

}  // namespace

void make_distinct(std::vector<int>& numbers) {
  std::sort(numbers.begin(), numbers.end());
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  numbers.shrink_to_fit();
}

int place_among(const std::vector<int>& numbers, int number) {
  const auto place = std::lower_bound(numbers.begin(), numbers.end(), number);
  return place != numbers.end() && *place == number ? static_cast<int>(place - numbers.begin()) : -1;
}

void make_compact_parts(MPI_Comm comm, GmshFile& file) {
  meet(comm);
  Tetrahedra& mesh = file.mesh;
  const Turns turns{rank_of(comm), size_of(comm)};
  const MachineList<Vec3> nodes(comm, std::move(mesh.nodes));
  const auto node = [&](int index) { return nodes[nodes.start_of(turns.owner(index)) + turns.place(index)]; };
  const auto center = [&](std::size_t cell) {
    const auto& [a, b, c, d] = mesh.cells[cell].vertices;
    return (node(a) + node(b) + node(c) + node(d)) * 0.25;
  };
  const auto origin = [&](std::size_t cell) { return static_cast<std::size_t>(mesh.cells[cell].origin); };
  const CurveDeal deal(comm, comm, mesh.cells.size(), center,
                       [&](std::size_t cell) { return turns.index(origin(cell)); });
  file.element_numbers = deal([&](std::size_t cell) { return file.element_numbers[origin(cell)]; });
  if (any_of_ranks(comm, !mesh.edge_nodes.empty())) {
    mesh.edge_nodes = deal([&](std::size_t cell) { return mesh.edge_nodes[origin(cell)]; });
  }
  const std::size_t components = file.field_components;
  std::vector<double> field(file.element_numbers.size() * components);
  for (std::size_t k = 0; k < components; ++k) {
    const auto values = deal([&](std::size_t cell) { return file.field[origin(cell) * components + k]; });
    for (std::size_t cell = 0; cell < values.size(); ++cell) {
      field[cell * components + k] = values[cell];
    }
  }
  file.field = std::move(field);
  mesh.cells = deal([&](std::size_t cell) { return mesh.cells[cell]; });

  const auto for_each_node = [&](const auto& visit) {
    for (Tetrahedra::Cell& cell : mesh.cells) {
      std::for_each(cell.vertices.begin(), cell.vertices.end(), visit);
    }
    for (std::array<int, 6>& middles : mesh.edge_nodes) {
      std::for_each(middles.begin(), middles.end(), visit);
    }
  };
  for_each_node([&](int index) { mesh.node_numbers.push_back(index); });
  make_distinct(mesh.node_numbers);
  for_each_node([&](int& index) { index = place_among(mesh.node_numbers, index); });
  mesh.nodes.resize(mesh.node_numbers.size());
  std::transform(mesh.node_numbers.begin(), mesh.node_numbers.end(), mesh.nodes.begin(), node);
  for (std::size_t cell = 0; cell < mesh.cells.size(); ++cell) {
    mesh.cells[cell].origin = static_cast<int>(cell);
  }
}

Surround connect_parts(MPI_Comm comm, Tetrahedra& mesh, std::vector<std::array<int, 4>> neighbours,
                       const std::vector<int>& pieces) {
  meet(comm);
  const std::size_t count = mesh.cells.size();
  // A face whose vertices are all on other ranks too looks for its neighbour among all ranks.
  const auto first = static_cast<int>(count_before(comm, count));
  const std::vector<char> is_shared = shared_nodes(comm, mesh.node_numbers);
  Surround surround;
  auto& [beyond, overlapping, contacts] = surround;
  beyond.resize(count);
  std::vector<Face> faces;
  std::vector<std::size_t> places;
  for (std::size_t place = 0; place < 4 * count; ++place) {
    const Tetrahedra::Cell& cell = mesh.cells[place / 4];
    int& other = neighbours[place / 4][place % 4];
    beyond[place / 4][place % 4] = other < 0 ? no_material : mesh.cells[other].material;
    other += other < 0 ? 0 : first;
    const auto vertex = [&](std::size_t step) { return cell.vertices[(place + step) % 4]; };
    if (is_shared[vertex(1)] != 0 && is_shared[vertex(2)] != 0 && is_shared[vertex(3)] != 0) {
      Face face{{mesh.number_of(vertex(1)), mesh.number_of(vertex(2)), mesh.number_of(vertex(3))},
                {first + cell.origin, cell.material, pieces.empty() ? -1 : pieces[cell.origin]}};
      std::sort(face.vertices.begin(), face.vertices.end());
      faces.push_back(face);
      places.push_back(place);
    }
  }
  const std::vector<Neighbour> found = ask_homes(
      comm, faces, [ranks = size_of(comm)](const Face& face) { return face.vertices[0] % ranks; },
      match_faces);
  for (std::size_t k = 0; k < found.size(); ++k) {
    neighbours[places[k] / 4][places[k] % 4] = found[k].cell;
    beyond[places[k] / 4][places[k] % 4] = found[k].material;
    if (found[k].cell >= 0) {
      contacts.push_back({faces[k].behind.piece, found[k].piece});
      mesh.cells[places[k] / 4].open_faces &= ~(1U << places[k] % 4);
    }
  }
  for (std::size_t cell = 0; cell < count && !overlapping; ++cell) {
    if (const auto [a, b, c, d] = neighbours[cell];
        std::min({a, b, c, d}) == Neighbour::several || (a >= 0 && a == b)) {
      overlapping = cell;
    }
  }
  return surround;
}

}  // namespace equipot::input
