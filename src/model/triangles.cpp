#include "equipot/model/triangles.h"

#include <algorithm>

namespace equipot {

Vec3 nearest_on_triangle(const Vec3& x, const std::array<Vec3, 3>& corners) {
  const Vec3 normal = cross(corners[1] - corners[0], corners[2] - corners[0]);
  const double square = dot(normal, normal);
  Vec3 best;
  double least = Box::far;
  for (int k = 0; k < 3; ++k) {
    const Vec3 edge = corners[(k + 1) % 3] - corners[k];
    const Vec3 offset = x - corners[k];
    if (square == 0 || dot(cross(edge, offset), normal) < 0) {  // Beyond this edge.
      const double along = dot(offset, edge);
      const Vec3 point = corners[k] + edge * (along > 0 ? std::min(along / dot(edge, edge), 1.0) : 0);
      if (dot(x - point, x - point) < least) {
        least = dot(x - point, x - point);
        best = point;
      }
    }
  }
  return least < Box::far ? best : x - normal * (dot(x - corners[0], normal) / square);
}

Box Box::around(const std::vector<Vec3>& points, double margin) {
  Box box;
  for (const Vec3& point : points) {
    box.include(point);
  }
  return {box.low - Vec3(margin, margin, margin), box.high + Vec3(margin, margin, margin)};
}

void Box::include(const Vec3& point) {
  for (int axis = 0; axis < 3; ++axis) {
    low[axis] = std::min(low[axis], point[axis]);
    high[axis] = std::max(high[axis], point[axis]);
  }
}

double Box::longest_side() const {
  return std::max({high[0] - low[0], high[1] - low[1], high[2] - low[2]});
}

Box box_of_ranks(MPI_Comm comm, const Box& own) {
  Box all;
  for (const Box& box : gather_to_all(comm, std::vector{own})) {
    if (box.low[0] <= box.high[0]) {
      all.include(box.low);
      all.include(box.high);
    }
  }
  return all;
}

std::array<Vec3, 3> Surface::corners(int triangle) const {
  const auto& [a, b, c] = triangles[triangle];
  return {vertices[a], vertices[b], vertices[c]};
}

Vec3 Surface::normal(int triangle) const {
  const auto [a, b, c] = corners(triangle);
  return cross(b - a, c - a);
}

double Surface::volume() const {
  const Vec3 apex = Box::around(vertices).center();
  double sum = 0;
  for (int triangle = 0; triangle < static_cast<int>(triangles.size()); ++triangle) {
    sum += dot(normal(triangle), vertices[triangles[triangle][0]] - apex) / 6;
  }
  return sum;
}

std::vector<Vec3> Surface::vertex_normals() const {
  std::vector<Vec3> normals(vertices.size());
  for (int triangle = 0; triangle < static_cast<int>(triangles.size()); ++triangle) {
    for (const int vertex : triangles[triangle]) {
      normals[vertex] = normals[vertex] + normal(triangle);
    }
  }
  for (Vec3& sum : normals) {
    sum = norm(sum) > 0 ? sum / norm(sum) : sum;
  }
  return normals;
}

// Cramer's rule. The triangle is taken a little larger, so that no line slips between two.
std::optional<double> line_crossing(const Vec3& origin, const Vec3& direction,
                                    const std::array<Vec3, 3>& corners) {
  constexpr double rim = 1e-10;
  const Vec3 first = corners[1] - corners[0];
  const Vec3 second = corners[2] - corners[0];
  const Vec3 normal = cross(first, second);
  const double slant = dot(direction, normal);
  if (slant * slant <= 1e-16 * dot(direction, direction) * dot(normal, normal)) {
    return std::nullopt;
  }
  const Vec3 offset = corners[0] - origin;
  const Vec3 turned = cross(direction, offset);
  const double u = -dot(turned, second) / slant;
  const double v = dot(turned, first) / slant;
  if (u < -rim || v < -rim || u + v > 1 + rim) {
    return std::nullopt;
  }
  return dot(offset, normal) / slant;
}

}  // namespace equipot
