// Pushes a surface outwards until it keeps a gap to the one inside it.
#include <algorithm>

#include "equipot/input/formats/surfaces.h"

namespace equipot::input {
namespace {

/// The distance between two edges if it is between inner points of both; else their ends decide, and this is
/// infinite.
double distance_across(const Vec3& a, const Vec3& first, const Vec3& b, const Vec3& second) {
  const Vec3 normal = cross(first, second);
  const double square = dot(normal, normal);
  const double s = dot(cross(b - a, second), normal);
  const double t = dot(cross(b - a, first), normal);
  return s > 0 && s < square && t > 0 && t < square ? std::abs(dot(b - a, normal)) / std::sqrt(square)
                                                    : Box::far;
}

/// By how much the gap is too small at each vertex of `outer`, or at the triangles around it.
std::vector<double> shortfalls(const TriangleTree& inner, const TriangleTree& outer, double gap) {
  const Surface& surface = outer.surface();
  std::vector<double> lacking(surface.vertices.size(), 0.0);
  const auto raise = [&](int vertex, double amount) { lacking[vertex] = std::max(lacking[vertex], amount); };
  for (int vertex = 0; vertex < static_cast<int>(lacking.size()); ++vertex) {
    const Vec3& x = surface.vertices[vertex];
    raise(vertex,
          gap + (inner.seen_from(x).second ? inner.nearest(x).distance : -inner.nearest(x, gap).distance));
  }
  for (const Vec3& x : inner.surface().vertices) {
    const bool is_inside = outer.seen_from(x).second;
    if (const SurfacePoint point = outer.nearest(x, is_inside ? gap : Box::far); point.triangle >= 0) {
      for (const int vertex : surface.triangles[point.triangle]) {
        raise(vertex, gap + (is_inside ? -point.distance : point.distance));
      }
    }
  }
  for (const std::array<int, 3>& triangle : surface.triangles) {
    for (int k = 0; k < 3; ++k) {
      const Vec3& start = surface.vertices[triangle[k]];
      const Vec3 edge = surface.vertices[triangle[(k + 1) % 3]] - start;
      for (const int other : inner.near(Box::around({start, start + edge}, gap))) {
        const std::array<Vec3, 3> corners = inner.surface().corners(other);
        const auto along = line_crossing(start, edge, corners);
        double distance = along && *along >= 0 && *along <= 1 ? 0 : gap;
        for (int m = 0; m < 3; ++m) {
          distance =
              std::min(distance, distance_across(start, edge, corners[m], corners[(m + 1) % 3] - corners[m]));
        }
        raise(triangle[k], gap - distance);
        raise(triangle[(k + 1) % 3], gap - distance);
      }
    }
  }
  return lacking;
}

/// Averaged over about `reach`, so that neighbours move alike and the surface does not fold.
std::vector<Vec3> smooth_normals(const Surface& surface, double reach) {
  double edge = 0;
  for (const auto& [a, b, c] : surface.triangles) {
    edge += norm(surface.vertices[a] - surface.vertices[b]) / static_cast<double>(surface.triangles.size());
  }
  std::vector<Vec3> normals = surface.vertex_normals();
  // Averaging over neighbours is a diffusion, so the sweeps grow as the square of the reach in edges.
  constexpr double sweeps_per_square = 4;
  constexpr double most_sweeps = 200;
  for (int sweep = 0; sweep < std::min(sweeps_per_square * std::pow(reach / edge, 2), most_sweeps); ++sweep) {
    std::vector<Vec3> sums(normals.size());
    for (const auto& [a, b, c] : surface.triangles) {
      for (const int vertex : {a, b, c}) {
        sums[vertex] = sums[vertex] + normals[a] + normals[b] + normals[c];
      }
    }
    std::transform(sums.begin(), sums.end(), normals.begin(),
                   [](const Vec3& sum) { return norm(sum) > 0 ? sum / norm(sum) : sum; });
  }
  return normals;
}

}  // namespace

Surface parted_from(const TriangleTree& inner, const Surface& outer, double gap) {
  constexpr int most_rounds = 40;
  Surface surface = outer;
  std::vector<Vec3> directions;
  for (int round = 0; round < most_rounds; ++round) {
    const std::vector<double> lacking = shortfalls(inner, TriangleTree(surface), gap);
    const double worst = *std::max_element(lacking.begin(), lacking.end());
    if (worst <= 0) {
      break;
    }
    if (round == 0) {
      directions = smooth_normals(outer, worst);
    }
    for (std::size_t vertex = 0; vertex < lacking.size(); ++vertex) {
      if (lacking[vertex] > 0) {
        constexpr double overshoot =
            0.02;  // A little more than is lacking, so that the rounds come to an end.
        surface.vertices[vertex] =
            surface.vertices[vertex] + directions[vertex] * (lacking[vertex] + overshoot * gap);
      }
    }
  }
  return surface;
}

}  // namespace equipot::input
