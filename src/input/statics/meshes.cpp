// geometry.kind = "mesh" for static problems: physical groups of a Gmsh file as regions and surfaces.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "equipot/base/together.h"
#include "equipot/input/mesh_part.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/schema/units.h"
#include "equipot/input/statics/readers.h"
#include "equipot/input/tags.h"
#include "equipot/model/simplices.h"

namespace equipot::input {
namespace {

class SimplexReader {
 public:
  SimplexReader(const Entry& root, MPI_Comm comm, Case& result, Statics& statics)
      : root_(root),
        comm_(comm),
        turns_{rank_of(comm), size_of(comm)},
        result_(result),
        statics_(statics),
        path_(geometry_file(root).string()),
        file_(read_gmsh_turns(path_, "", turns_, true)),
        mesh_(file_.mesh) {}

  std::vector<int> read() && {
    meet(comm_);
    statics_.dimension = any_of_ranks(comm_, !mesh_.cells.empty()) ? 3 : 2;
    const double metres = geometry_unit(root_, result_).metres;
    for (Vec3& node : mesh_.nodes) {
      node = node * metres;
    }
    if (statics_.dimension == 2) {
      take_triangles();
    }
    file_.element_numbers.resize(mesh_.cells.size());  // Here they count the cells of the file.
    for (std::size_t cell = 0; cell < mesh_.cells.size(); ++cell) {
      file_.element_numbers[cell] = static_cast<std::int64_t>(turns_.index(cell));
    }
    assign_regions();
    make_compact_parts(comm_, file_);
    measure_cells();
    name_surfaces();
    const auto simplices = std::make_shared<LabelledSimplices>();
    std::vector<int> sides = gather_to_all(comm_, label_faces(simplices->faces));
    make_distinct(sides);
    simplices->is_divided = size_of(comm_) > 1;
    simplices->mesh = std::move(mesh_);
    statics_.simplices = simplices;
    return sides;
  }

 private:
  using Corners = std::array<int, 3>;

  void take_triangles() {
    apex_ = static_cast<int>(sum_over(comm_, static_cast<double>(mesh_.nodes.size())));
    if (turns_.owner(apex_) == turns_.rank) {
      mesh_.nodes.emplace_back();
    }
    std::size_t index = 0;
    for (const auto& [n, physical] : file_.facets[1]) {
      if ((n[3] < 0) != (file_.facets[1][0].nodes[3] < 0)) {
        fail_at(path_, 0, "the triangles differ in order; make all linear or all quadratic");
      }
      if (turns_.owner(index++) != turns_.rank) {
        continue;
      }
      mesh_.cells.push_back({{n[0], n[1], n[2], apex_}, physical, static_cast<int>(mesh_.cells.size()), 0});
      if (n[3] >= 0) {
        mesh_.edge_nodes.push_back({n[3], n[4], n[5], apex_, apex_, apex_});
      }
    }
    file_.facets[1] = std::vector<GmshFile::Facet>();
    file_.names = file_.facet_names[1];
  }

  void assign_regions() {
    tag_cells(root_, comm_, path_, file_, result_);
    for (const Material& material : result_.materials) {
      statics_.regions.push_back({material.name, static_cast<int>(statics_.regions.size()), {}});
    }
  }

  std::string place_of(const Tetrahedra::Cell& cell) const {
    return shown(mesh_.nodes[cell.vertices[0]], result_.length_unit);
  }

  void measure_cells() {
    Box box;
    std::array<double, 3> leftmost{Box::far, 0, 0};  // x, the cell's place in the file, and its material.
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
        leftmost = std::min(leftmost, {x[0], static_cast<double>(file_.element_numbers[cell.origin]),
                                       static_cast<double>(cell.material)});
        box.include(x);
      }
      if (!(std::abs(dot(edge(1), cross(edge(2), edge(3)))) >
            1e-13 * norm(edge(1)) * norm(edge(2)) * norm(edge(3)))) {
        fail_at(path_, 0, fmt::format("a cell at {} is flat; optimise the mesh", place_of(cell)));
      }
    }
    meet(comm_);
    const auto of_ranks = gather_to_all(comm_, std::vector{leftmost});
    statics_.outer_material = static_cast<int>(std::min_element(of_ranks.begin(), of_ranks.end())->back());
    box = box_of_ranks(comm_, box);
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

  /// Two more surfaces take the boundary and the interfaces that are in no group. Returns those of this
  /// rank's boundary.
  std::vector<int> label_faces(std::vector<std::array<LabelledSimplices::Face, 4>>& faces) {
    const auto untagged = static_cast<int>(statics_.surfaces.size());
    statics_.surfaces.emplace_back().name = "untagged";
    statics_.surfaces.emplace_back();
    std::set<int> sides;
    const Surround surround = connect_parts(comm_, mesh_, mesh_.connect());
    if (surround.overlapping) {
      fail_at(path_, 0,
              fmt::format("cells overlap at {}; is a part in two physical groups?",
                          place_of(mesh_.cells[*surround.overlapping])));
    }
    meet(comm_);
    for (const Tetrahedra::Cell& cell : mesh_.cells) {
      std::array<LabelledSimplices::Face, 4>& own = faces.emplace_back();
      for (int k = 0; k <= statics_.dimension; ++k) {
        const auto corner = [&](int step) { return mesh_.number_of(cell.vertices[(k + step) % 4]); };
        Corners corners{corner(1), corner(2), corner(3)};
        std::sort(corners.begin(), corners.end());
        own[k].beyond = surround.materials[cell.origin][k];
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
    return {sides.begin(), sides.end()};
  }

  const Entry& root_;
  MPI_Comm comm_;
  Turns turns_;
  Case& result_;
  Statics& statics_;
  std::string path_;
  GmshFile file_;
  Tetrahedra& mesh_;
  int apex_ = -1;
  std::map<Corners, int> surfaces_;
};

void read_static_mesh(const Entry& root, MPI_Comm comm, Case& result) {
  result.accuracy.tolerance = 1e-2;
  read_statics(root, result,
               [&](Statics& statics) { return SimplexReader(root, comm, result, statics).read(); });
}

}  // namespace

GeometryKind static_mesh_kind() {
  std::vector<KeyGroup> groups = statics_keys();
  groups.push_back(tag_keys());
  return {"mesh", groups, nullptr, read_static_mesh};
}

}  // namespace equipot::input
