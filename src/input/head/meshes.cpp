// geometry.kind = "mesh": tetrahedra from a Gmsh file.
#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "equipot/base/log.h"
#include "equipot/base/together.h"
#include "equipot/input/head/anatomy.h"
#include "equipot/input/head/maps.h"
#include "equipot/input/head/mesh_smoothing.h"
#include "equipot/input/islands.h"
#include "equipot/input/mesh_part.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/schema/units.h"

namespace equipot::input {
namespace {

using Cell = Tetrahedra::Cell;

/// The node between two vertices of a cell, or the vertex itself.
int node_between(const Tetrahedra& mesh, const Cell& cell, int a, int b) {
  if (a == b) {
    return cell.vertices[a];
  }
  const auto& edges = Tetrahedra::edges;
  const std::array ends{std::min(a, b), std::max(a, b)};
  return mesh.edge_nodes[cell.origin][std::find(edges.begin(), edges.end(), ends) - edges.begin()];
}

/// Whether the edges leave some vertex with the other handedness than the straight cell has there.
bool is_folded(const Tetrahedra& mesh, const Cell& cell, double volume) {
  const auto node = [&](int a, int b) { return mesh.nodes[node_between(mesh, cell, a, b)]; };
  for (int a = 0; a < 4; ++a) {
    const auto tangent = [&](int step) {
      const int b = (a + step) % 4;
      return node(a, b) * 4.0 - node(a, a) * 3.0 - node(b, b);
    };
    if (dot(tangent(1), cross(tangent(2), tangent(3))) * (a % 2 == 0 ? volume : -volume) <= 0) {
      return true;
    }
  }
  return false;
}

std::string describe_cell(const GmshFile& file, const Cell& cell, const LengthUnit& unit) {
  return fmt::format("element {} at {}", file.element_numbers[cell.origin],
                     shown(file.mesh.center(cell), unit));
}

void check_shapes(MPI_Comm comm, const GmshFile& file, const std::string& name, const LengthUnit& unit) {
  const Tetrahedra& mesh = file.mesh;
  double folded = 0;
  std::string example;
  for (const Cell& cell : mesh.cells) {
    const auto edge = [&](int k) { return mesh.nodes[cell.vertices[k]] - mesh.nodes[cell.vertices[0]]; };
    const double volume = dot(edge(1), cross(edge(2), edge(3)));
    if (!(std::abs(volume) > 1e-13 * norm(edge(1)) * norm(edge(2)) * norm(edge(3)))) {
      fail_at(name, 0, describe_cell(file, cell, unit) + " has no volume; optimise the mesh");
    }
    if (!mesh.edge_nodes.empty() && is_folded(mesh, cell, volume) && ++folded == 1) {
      example = describe_cell(file, cell, unit);
    }
  }
  meet(comm);
  folded = sum_over(comm, folded);
  if (folded > 0) {
    log_warning(
        fmt::format("{}: {:.0f} curved cells fold over at a corner, such as {}; results there are "
                    "unreliable until Gmsh's high-order optimiser mends them",
                    name, folded, first_message(comm, example)));
  }
}

/// Collective. Refuses cells that overlap, and drops the islands. Returns the material opposite each vertex
/// of each cell, by its origin.
std::vector<std::array<int, 4>> keep_main_body(MPI_Comm comm, GmshFile& file, const std::string& name,
                                               const LengthUnit& unit) {
  Tetrahedra& mesh = file.mesh;
  std::vector<std::array<int, 4>> neighbours = mesh.connect();
  DisjointSets joined(mesh.cells.size());
  for (const Cell& cell : mesh.cells) {
    for (const int other : neighbours[cell.origin]) {
      joined.join(cell.origin, other >= 0 ? other : cell.origin);
    }
  }
  const Islands islands(comm, mesh.cells.size(), std::move(joined),
                        [&](std::size_t cell) { return mesh.center(mesh.cells[cell]); });
  Surround surround = connect_parts(comm, mesh, std::move(neighbours), islands.pieces());
  if (surround.overlapping) {
    fail_at(name, 0,
            describe_cell(file, mesh.cells[*surround.overlapping], unit) +
                " overlaps another; is a volume in two physical groups?");
  }
  const std::vector<bool> kept = islands.main_body(std::move(surround.contacts), name, unit);
  for (Cell& cell : mesh.cells) {
    cell.material = kept[cell.origin] ? cell.material : no_material;
  }
  mesh.drop_background();
  return std::move(surround.materials);
}

/// Those of this rank's cells, from the side of the higher material. A curved face counts as four flat ones.
Interfaces mesh_interfaces(MPI_Comm comm, const Tetrahedra& mesh,
                           const std::vector<std::array<int, 4>>& beyond) {
  Interfaces found{{mesh.nodes, {}}, {}, {}, comm};
  for (const Cell& cell : mesh.cells) {
    for (int k = 0; k < 4; ++k) {
      if (beyond[cell.origin][k] >= cell.material) {
        continue;
      }
      const auto at = [&](int from, int to) { return node_between(mesh, cell, from, to); };
      const int a = (k + 1) % 4;
      int b = (k + 2) % 4;
      int c = (k + 3) % 4;
      const auto edge = [&](int end) { return mesh.nodes[at(end, end)] - mesh.nodes[at(a, a)]; };
      if (dot(cross(edge(b), edge(c)), edge(k)) > 0) {
        std::swap(b, c);
      }
      std::vector<std::array<int, 3>>& triangles = found.surface.triangles;
      if (mesh.edge_nodes.empty()) {
        triangles.push_back({at(a, a), at(b, b), at(c, c)});
      } else {
        triangles.insert(triangles.end(), {{at(a, a), at(a, b), at(a, c)},
                                           {at(b, b), at(b, c), at(a, b)},
                                           {at(c, c), at(a, c), at(b, c)},
                                           {at(a, b), at(b, c), at(a, c)}});
      }
      found.materials.resize(triangles.size(), {cell.material, beyond[cell.origin][k]});
    }
  }
  return found;
}

void read_mesh_anatomy(const Entry& root, MPI_Comm comm, Case& result) {
  const std::string name = geometry_file(root).string();
  GmshFile file = read_gmsh_turns(name, tensor_field_name(root), {rank_of(comm), size_of(comm)});
  const double metres = geometry_unit(root, result).metres;
  for (Vec3& node : file.mesh.nodes) {
    node = node * metres;
  }
  tag_cells(root, comm, name, file, result);
  make_compact_parts(comm, file);
  check_shapes(comm, file, name, result.length_unit);
  const std::vector<std::array<int, 4>> beyond = keep_main_body(comm, file, name, result.length_unit);
  Interfaces interfaces = mesh_interfaces(comm, file.mesh, beyond);
  std::optional<Smoothing> smoothing;
  if (result.has_smooth_interfaces && !any_of_ranks(comm, !file.mesh.edge_nodes.empty())) {
    smoothing = curve_interfaces(file.mesh, interfaces, result.materials.size());
    interfaces = mesh_interfaces(comm, file.mesh, beyond);
  } else if (result.has_smooth_interfaces) {
    log_line("The cells are quadratic, so their interfaces count as smooth already.");
  }
  RealHead head{std::move(file.mesh), {}, {}, {}, smoothing, size_of(comm) > 1};
  finish_anatomy(root, comm, {std::move(head), std::move(interfaces), {}, {}, &file}, result);
}

}  // namespace

GeometryKind mesh_kind() {
  return {"mesh",
          {tag_keys(), interface_keys(), frame_keys(), tensor_keys(), material_keys(), dipole_keys(),
           sensor_keys(), patch_keys(), map_keys(), coil_keys()},
          expect_anatomy,
          read_mesh_anatomy};
}

}  // namespace equipot::input
