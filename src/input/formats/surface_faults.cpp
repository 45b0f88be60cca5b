// Holes in a surface, and crossings with itself or another.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "equipot/input/formats/surfaces.h"
#include "equipot/input/schema/text.h"
#include "equipot/input/schema/units.h"

namespace equipot::input {
namespace {

/// Surfaces touch if they are nearer than this part of their size.
constexpr double touching_part = 1e-6;

/// Also drops unused vertices, and triangles that shrink to a line.
Surface welded(const Surface& given) {
  Surface surface;
  std::map<std::array<double, 3>, int> known;
  for (std::array<int, 3> triangle : given.triangles) {
    for (int& corner : triangle) {
      const auto [place, is_new] = known.emplace(given.vertices[corner].components, known.size());
      if (is_new) {
        surface.vertices.push_back(given.vertices[corner]);
      }
      corner = place->second;
    }
    if (triangle[0] != triangle[1] && triangle[1] != triangle[2] && triangle[0] != triangle[2]) {
      surface.triangles.push_back(triangle);
    }
  }
  return surface;
}

/// The triangles at each edge.
std::map<std::pair<int, int>, std::vector<int>> triangles_by_edge(const Surface& surface) {
  std::map<std::pair<int, int>, std::vector<int>> edges;
  for (std::size_t index = 0; index < surface.triangles.size(); ++index) {
    const std::array<int, 3>& triangle = surface.triangles[index];
    for (int k = 0; k < 3; ++k) {
      edges[std::minmax(triangle[k], triangle[(k + 1) % 3])].push_back(static_cast<int>(index));
    }
  }
  return edges;
}

void check_closed(const Surface& surface, const std::string& name, const LengthUnit& unit) {
  std::vector<Vec3> rim;
  double length = 0;
  for (const auto& [edge, triangles] : triangles_by_edge(surface)) {
    const Vec3& a = surface.vertices[edge.first];
    const Vec3& b = surface.vertices[edge.second];
    if (triangles.size() > 2) {
      fail_at(name, 0,
              fmt::format("{} triangles share the edge at {}; repair the surface so that two do",
                          triangles.size(), shown((a + b) * 0.5, unit)));
    }
    if (triangles.size() == 1) {
      rim.push_back((a + b) * 0.5);
      length += norm(a - b);
    }
  }
  if (!rim.empty()) {
    fail_at(
        name, 0,
        fmt::format("the surface is open: {} edges, {} long together, have a triangle on one side only, the "
                    "first at {}; close its holes",
                    rim.size(), shown(length, unit), shown(rim[0], unit)));
  }
}

struct Crossings {
  std::size_t count = 0;
  Vec3 deepest;
  double depth = -1;  // How far the edge's nearer end is from the plane of the triangle that it crosses.
};

/// Of the edges of `surface` with the triangles of `other`, which may be the same.
Crossings find_crossings(const Surface& surface, const TriangleTree& other) {
  Crossings found;
  for (const std::array<int, 3>& triangle : surface.triangles) {
    for (int k = 0; k < 3; ++k) {
      const std::array<int, 2> ends{triangle[k], triangle[(k + 1) % 3]};
      if (ends[0] > ends[1]) {  // The neighbour has it the other way round.
        continue;
      }
      const Vec3& start = surface.vertices[ends[0]];
      const Vec3 edge = surface.vertices[ends[1]] - start;
      for (const int index : other.near(Box::around({start, start + edge}))) {
        const std::array<int, 3>& corners = other.surface().triangles[index];
        if (&surface == &other.surface() &&
            std::find_first_of(corners.begin(), corners.end(), ends.begin(), ends.end()) != corners.end()) {
          continue;
        }
        const auto along = line_crossing(start, edge, other.surface().corners(index));
        if (along && *along >= 0 && *along <= 1) {
          const Vec3 normal = other.surface().normal(index);
          const double depth = std::min(*along, 1 - *along) * std::abs(dot(edge, normal)) / norm(normal);
          found = {found.count + 1, depth > found.depth ? start + edge * *along : found.deepest,
                   std::max(depth, found.depth)};
        }
      }
    }
  }
  return found;
}

/// The vertices that are on the wrong side of `other`, or nearer to it than `touch`.
Crossings find_strays(const Surface& surface, const TriangleTree& other, bool belong_inside, double touch) {
  Crossings found;
  for (const Vec3& vertex : surface.vertices) {
    if (other.seen_from(vertex).second != belong_inside || other.nearest(vertex, touch).triangle >= 0) {
      const double depth = other.nearest(vertex).distance;
      found = {found.count + 1, depth > found.depth ? vertex : found.deepest, std::max(depth, found.depth)};
    }
  }
  return found;
}

bool runs_from(const std::array<int, 3>& triangle, int a, int b) {
  return (triangle[0] == a && triangle[1] == b) || (triangle[1] == a && triangle[2] == b) ||
         (triangle[2] == a && triangle[0] == b);
}

}  // namespace

// Neighbours agree if they run along their common edge in opposite senses.
int orient_outwards(Surface& surface) {
  const auto edges = triangles_by_edge(surface);
  const auto flip = [&](int index) { std::swap(surface.triangles[index][0], surface.triangles[index][1]); };
  std::vector<bool> reached(surface.triangles.size(), false);
  int components = 0;
  for (int seed = 0; seed < static_cast<int>(reached.size()); ++seed) {
    if (reached[seed]) {
      continue;
    }
    ++components;
    reached[seed] = true;
    std::vector<int> component{seed};
    Box box;
    for (std::size_t next = 0; next < component.size(); ++next) {
      const std::array<int, 3> triangle = surface.triangles[component[next]];
      for (int k = 0; k < 3; ++k) {
        box.include(surface.vertices[triangle[k]]);
        for (const int neighbour : edges.at(std::minmax(triangle[k], triangle[(k + 1) % 3]))) {
          if (!reached[neighbour]) {
            reached[neighbour] = true;
            component.push_back(neighbour);
            if (runs_from(surface.triangles[neighbour], triangle[k], triangle[(k + 1) % 3])) {
              flip(neighbour);
            }
          }
        }
      }
    }
    double volume = 0;
    for (const int index : component) {
      volume += dot(surface.normal(index), surface.corners(index)[0] - box.center());
    }
    if (volume < 0) {
      std::for_each(component.begin(), component.end(), flip);
    }
  }
  return components;
}

TriangleTree closed_surface(const Surface& given, const std::string& name, const LengthUnit& unit) {
  Surface surface = welded(given);
  check_closed(surface, name, unit);
  if (const int components = orient_outwards(surface); components > 1) {
    fail_at(
        name, 0,
        fmt::format("the surface has {} separate pieces; keep one, or give the head as a mesh", components));
  }
  constexpr double least_side = 1e-3;  // Of a cube with the enclosed volume, over the surface's extent.
  if (!(surface.volume() > std::pow(least_side * Box::around(surface.vertices).longest_side(), 3)) ||
      surface.triangles.empty()) {
    fail_at(name, 0, "the surface encloses no volume");
  }
  TriangleTree tree(std::move(surface));
  if (const Crossings crossings = find_crossings(tree.surface(), tree); crossings.count > 0) {
    fail_at(name, 0,
            fmt::format("the surface intersects itself: edges pierce triangles {} times, by up to {} at {}; "
                        "smooth or repair it there",
                        crossings.count, shown(crossings.depth, unit), shown(crossings.deepest, unit)));
  }
  return tree;
}

std::string nesting_fault(const TriangleTree& inner, const TriangleTree& outer, const LengthUnit& unit) {
  const double touch = touching_part * Box::around(outer.surface().vertices).longest_side();
  const Crossings outside = find_strays(inner.surface(), outer, true, touch);
  if (outside.count == inner.surface().vertices.size() && outside.depth > touch) {
    return "lies wholly outside it; list the layers from the inside out, all in one unit";
  }
  const Crossings inside = find_strays(outer.surface(), inner, false, touch);
  Crossings worst = outside.depth > inside.depth ? outside : inside;
  std::string extent = fmt::format("{} vertices are on the wrong side", outside.count + inside.count);
  if (worst.count == 0) {
    worst = find_crossings(inner.surface(), outer);
    extent = fmt::format("edges pierce it {} times", worst.count);
  }
  if (worst.count == 0) {
    return "";
  }
  return fmt::format("{} at {}; set geometry.minimum_gap to part them",
                     worst.depth > touch
                         ? fmt::format("crosses it: {}, by up to {}", extent, shown(worst.depth, unit))
                         : "touches it",
                     shown(worst.deepest, unit));
}

}  // namespace equipot::input
