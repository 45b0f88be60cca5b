// geometry.kind = "mesh" for static problems: physical groups of a Gmsh file as regions and surfaces.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "equipot/input/schema/limits.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/schema/units.h"
#include "equipot/input/statics/readers.h"
#include "equipot/input/tags.h"
#include "equipot/model/simplices.h"

namespace equipot::input {
namespace {

class SimplexReader {
 public:
  SimplexReader(const Entry& root, Case& result, Statics& statics)
      : root_(root),
        result_(result),
        statics_(statics),
        path_(geometry_file(root).string()),
        file_(parse_gmsh(path_, read_bytes(path_, limits::mesh_file_bytes), "", true)),
        mesh_(file_.mesh) {}

  std::vector<int> read() && {
    statics_.dimension = mesh_.cells.empty() ? 2 : 3;
    const double metres = geometry_unit(root_, result_).metres;
    for (Vec3& node : mesh_.nodes) {
      node = node * metres;
    }
    if (statics_.dimension == 2) {
      take_triangles();
    }
    assign_regions();
    measure_cells();
    name_surfaces();
    const auto simplices = std::make_shared<LabelledSimplices>();
    const std::set<int> sides = label_faces(simplices->faces);
    simplices->mesh = std::move(mesh_);
    statics_.simplices = simplices;
    return {sides.begin(), sides.end()};
  }

 private:
  using Corners = std::array<int, 3>;

  void take_triangles() {
    apex_ = static_cast<int>(mesh_.nodes.size());
    mesh_.nodes.emplace_back();
    for (const auto& [n, physical] : file_.facets[1]) {
      if ((n[3] < 0) != (file_.facets[1][0].nodes[3] < 0)) {
        fail_at(path_, 0, "the triangles differ in order; make all linear or all quadratic");
      }
      mesh_.cells.push_back({{n[0], n[1], n[2], apex_}, physical, static_cast<int>(mesh_.cells.size()), 0});
      if (n[3] >= 0) {
        mesh_.edge_nodes.push_back({n[3], n[4], n[5], apex_, apex_, apex_});
      }
    }
    file_.names = file_.facet_names[1];
  }

  void assign_regions() {
    tag_cells(root_, path_, file_, result_);
    for (const Material& material : result_.materials) {
      statics_.regions.push_back({material.name, static_cast<int>(statics_.regions.size()), {}});
    }
  }

  std::string place_of(const Tetrahedra::Cell& cell) const {
    return shown(mesh_.nodes[cell.vertices[0]], result_.length_unit);
  }

  void measure_cells() {
    Box box;
    for (const Tetrahedra::Cell& cell : mesh_.cells) {
      const auto edge = [&](int k) {
        return k > statics_.dimension ? Vec3(0, 0, 1)
                                      : mesh_.nodes[cell.vertices[k]] - mesh_.nodes[cell.vertices[0]];
      };
      for (int k = 0; k <= statics_.dimension; ++k) {
        const Vec3& x = mesh_.nodes[cell.vertices[k]];
        if (statics_.dimension == 2 && std::abs(x[2]) > 1e-9 * norm(edge(1))) {
          fail_at(path_, 0,
                  "the mesh has no tetrahedra, and its triangles are not in the plane z = 0; mesh its "
                  "volumes, and give each a physical group");
        }
        statics_.outer_material = x[0] < box.low[0] ? cell.material : statics_.outer_material;
        box.include(x);
      }
      if (!(std::abs(dot(edge(1), cross(edge(2), edge(3)))) >
            1e-13 * norm(edge(1)) * norm(edge(2)) * norm(edge(3)))) {
        fail_at(path_, 0, fmt::format("a cell at {} is flat; optimise the mesh", place_of(cell)));
      }
    }
    statics_.low = box.low;
    statics_.high = box.high;
  }

  /// A group without a name goes by its number.
  void name_surfaces() {
    std::map<int, int> indices;
    for (const auto& [n, physical] : file_.facets.at(statics_.dimension - 2)) {
      if (physical == 0) {
        continue;
      }
      const auto [place, is_new] = indices.try_emplace(physical, statics_.surfaces.size());
      if (is_new) {
        statics_.surfaces.emplace_back().name = std::to_string(physical);
      }
      Corners corners{n[0], n[1], statics_.dimension == 3 ? n[2] : apex_};
      std::sort(corners.begin(), corners.end());
      if (surfaces_.try_emplace(corners, place->second).first->second != place->second) {
        fail_at(path_, 0,
                fmt::format("a face of the physical group {} is in another too; keep it in one", physical));
      }
    }
    for (const auto& [name, tag] : file_.facet_names.at(statics_.dimension - 2)) {
      if (indices.count(tag) > 0) {
        statics_.surfaces[indices[tag]].name = name;
      }
    }
  }

  /// Two more surfaces take the boundary and the interfaces that are in no group. Returns those of the
  /// boundary.
  std::set<int> label_faces(std::vector<std::array<LabelledSimplices::Face, 4>>& faces) {
    const auto untagged = static_cast<int>(statics_.surfaces.size());
    statics_.surfaces.emplace_back().name = "untagged";
    statics_.surfaces.emplace_back();
    std::set<int> sides;
    for (const std::array<int, 4>& neighbours : mesh_.connect()) {
      const Tetrahedra::Cell& cell = mesh_.cells[faces.size()];
      std::array<LabelledSimplices::Face, 4>& own = faces.emplace_back();
      for (int k = 0; k <= statics_.dimension; ++k) {
        if (neighbours[k] < -1 || (neighbours[k] >= 0 && neighbours[k] == neighbours[(k + 1) % 3])) {
          fail_at(path_, 0,
                  fmt::format("cells overlap at {}; is a part in two physical groups?", place_of(cell)));
        }
        Corners corners{cell.vertices[(k + 1) % 4], cell.vertices[(k + 2) % 4], cell.vertices[(k + 3) % 4]};
        std::sort(corners.begin(), corners.end());
        own[k].beyond = neighbours[k] < 0 ? -1 : mesh_.cells[neighbours[k]].material;
        if (const auto tagged = surfaces_.find(corners); tagged != surfaces_.end()) {
          own[k].surface = tagged->second;
        } else if (own[k].beyond != cell.material) {
          own[k].surface = untagged + (own[k].beyond < 0 ? 0 : 1);
        }
        if (own[k].beyond < 0) {
          sides.insert(own[k].surface);
        }
      }
    }
    return sides;
  }

  const Entry& root_;
  Case& result_;
  Statics& statics_;
  std::string path_;
  GmshFile file_;
  Tetrahedra& mesh_;
  int apex_ = -1;
  std::map<Corners, int> surfaces_;
};

void read_static_mesh(const Entry& root, Case& result) {
  result.accuracy.tolerance = 1e-2;
  read_statics(root, result, [&](Statics& statics) { return SimplexReader(root, result, statics).read(); });
}

}  // namespace

GeometryKind static_mesh_kind() {
  std::vector<KeyGroup> groups = statics_keys();
  groups.push_back(tag_keys());
  return {"mesh", groups, read_static_mesh};
}

}  // namespace equipot::input
