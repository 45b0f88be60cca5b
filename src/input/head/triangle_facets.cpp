// The interfaces of surfaces and meshes.
#include <algorithm>
#include <numeric>

#include "equipot/base/disjoint_sets.h"
#include "equipot/base/together.h"
#include "equipot/input/head/facets.h"

namespace equipot::input {
namespace {

class TriangleFacets final : public Facets {
 public:
  explicit TriangleFacets(Interfaces own)
      : forest_(own.comm, std::move(own.surface)),
        materials_(own.comm, std::move(own.materials)),
        functions_(own.comm, std::move(own.functions)) {}

  std::optional<Point> nearest(const Vec3& x, double reach, const Filter& accept) const override {
    const SurfacePoint point =
        forest_.nearest(x, reach, [&](int triangle) { return !accept || accept(materials_[triangle]); });
    if (point.triangle < 0) {
      return std::nullopt;
    }
    return Point{point.position, forest_.normal(point.triangle), materials_[point.triangle],
                 functions_.empty() ? 0 : functions_[point.triangle]};
  }

  int material_at(const Vec3& x) const override {
    const auto [triangle, is_behind] = forest_.seen_from(x);
    return triangle < 0 ? no_material : materials_[triangle][is_behind ? 0 : 1];
  }

 private:
  TriangleForest forest_;
  MachineList<Sides> materials_;
  MachineList<int> functions_;
};

/// The chosen triangles, with the vertices that they use.
Surface part_of(const Surface& whole, const std::function<bool(std::size_t)>& is_chosen) {
  Surface part;
  std::vector<int> renumbered(whole.vertices.size(), -1);
  for (std::size_t triangle = 0; triangle < whole.triangles.size(); ++triangle) {
    if (is_chosen(triangle)) {
      for (int& vertex : part.triangles.emplace_back(whole.triangles[triangle])) {
        if (renumbered[vertex] < 0) {
          renumbered[vertex] = static_cast<int>(part.vertices.size());
          part.vertices.push_back(whole.vertices[vertex]);
        }
        vertex = renumbered[vertex];
      }
    }
  }
  return part;
}

/// Collective. The ranks' pieces are joined where their vertices coincide.
Surface joined_pieces(MPI_Comm comm, Surface own) {
  meet(comm);
  const auto first = static_cast<int>(count_before(comm, own.vertices.size()));
  for (std::array<int, 3>& triangle : own.triangles) {
    triangle = {first + triangle[0], first + triangle[1], first + triangle[2]};
  }
  Surface all{gather_to_all(comm, own.vertices), gather_to_all(comm, own.triangles)};
  std::vector<int> order(all.vertices.size());
  std::iota(order.begin(), order.end(), 0);
  const auto place = [&](int vertex) -> const auto& {
    return all.vertices[vertex].components;
  };
  std::sort(order.begin(), order.end(), [&](int a, int b) { return place(a) < place(b); });
  std::vector<int> twins(order.size());
  for (std::size_t k = 0; k < order.size(); ++k) {
    twins[order[k]] = k > 0 && place(order[k]) == place(order[k - 1]) ? twins[order[k - 1]] : order[k];
  }
  for (std::array<int, 3>& triangle : all.triangles) {
    triangle = {twins[triangle[0]], twins[triangle[1]], twins[triangle[2]]};
  }
  return all;
}

}  // namespace

Surface outer_surface(const Interfaces& interfaces) {
  const Surface exposed =
      joined_pieces(interfaces.comm, part_of(interfaces.surface, [&](std::size_t triangle) {
                      return interfaces.materials[triangle][1] == no_material;
                    }));
  DisjointSets sheets(exposed.vertices.size());
  int outermost = -1;
  for (const std::array<int, 3>& triangle : exposed.triangles) {
    for (const int vertex : triangle) {
      sheets.join(vertex, triangle[0]);
      outermost =
          outermost < 0 || exposed.vertices[vertex][0] > exposed.vertices[outermost][0] ? vertex : outermost;
    }
  }
  return part_of(exposed, [&](std::size_t triangle) {
    return sheets.lowest(exposed.triangles[triangle][0]) == sheets.lowest(outermost);
  });
}

std::unique_ptr<Facets> triangle_facets(Interfaces interfaces) {
  meet(interfaces.comm);
  return std::make_unique<TriangleFacets>(std::move(interfaces));
}

}  // namespace equipot::input
