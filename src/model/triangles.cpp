#include "equipot/model/triangles.h"

#include <algorithm>
#include <numeric>

namespace equipot {
namespace {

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

}  // namespace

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

TriangleTree::TriangleTree(Surface surface)
    : surface_(std::move(surface)), order_(surface_.triangles.size()) {
  std::iota(order_.begin(), order_.end(), 0);
  std::vector<Vec3> centers;
  centers.reserve(order_.size());
  for (const int triangle : order_) {
    const auto [a, b, c] = surface_.corners(triangle);
    centers.push_back((a + b + c) / 3.0);
  }
  add_node(0, static_cast<int>(order_.size()), centers);
}

void TriangleTree::add_node(int first, int count, const std::vector<Vec3>& centers) {
  constexpr int leaf_size = 8;
  const std::size_t index = nodes_.size();
  nodes_.push_back({{}, first, count, 0});
  const auto begin = order_.begin() + first;
  Box box;
  if (count <= leaf_size) {
    std::for_each_n(begin, count, [&](int triangle) {
      for (const Vec3& corner : surface_.corners(triangle)) {
        box.include(corner);
      }
    });
    const double rounding = count > 0 ? 1e-9 * box.longest_side() : 0;
    nodes_[index].box = {box.low - Vec3(1, 1, 1) * rounding, box.high + Vec3(1, 1, 1) * rounding};
    return;
  }
  for (int k = 0; k < count; k += 1 + count / 64) {
    box.include(centers[begin[k]]);
  }
  const std::array<double, 3> sides = (box.high - box.low).components;
  const auto axis = static_cast<int>(std::max_element(sides.begin(), sides.end()) - sides.begin());
  std::nth_element(begin, begin + count / 2, begin + count,
                   [&](int a, int b) { return centers[a][axis] < centers[b][axis]; });
  add_node(first, count / 2, centers);
  const std::size_t second = nodes_.size();
  add_node(first + count / 2, count - count / 2, centers);
  box = nodes_[index + 1].box;
  box.include(nodes_[second].box.low);
  box.include(nodes_[second].box.high);
  nodes_[index] = {box, first, count, static_cast<int>(second)};
}

template <typename Remoteness, typename Visit>
void TriangleTree::search(const Remoteness& remoteness, const double& limit, const Visit& visit) const {
  std::array<std::pair<double, int>, 64> stack{};
  for (int size = order_.empty() ? 0 : 1; size > 0;) {
    const auto [distance, index] = stack[--size];
    const Node& node = nodes_[index];
    if (!(distance < limit)) {
      continue;
    }
    if (node.second_child == 0) {
      std::for_each_n(order_.begin() + node.first, node.count, visit);
      continue;
    }
    const std::pair first(remoteness(nodes_[index + 1].box), index + 1);
    const std::pair second(remoteness(nodes_[node.second_child].box), node.second_child);
    stack[size++] = std::max(first, second);
    stack[size++] = std::min(first, second);
  }
}

SurfacePoint TriangleTree::nearest(const Vec3& x, double reach,
                                   const std::function<bool(int)>& accept) const {
  SurfacePoint best{-1, {}, reach};
  const auto distance_to = [&](const Box& box) { return box.distance_to(x); };
  search(distance_to, best.distance, [&](int triangle) {
    if (!accept || accept(triangle)) {
      const Vec3 point = nearest_on_triangle(x, surface_.corners(triangle));
      if (norm(point - x) < best.distance) {
        best = {triangle, point, norm(point - x)};
      }
    }
  });
  return best;
}

SurfacePoint TriangleTree::first_hit(const Vec3& origin, const Vec3& direction, double reach) const {
  SurfacePoint best{-1, {}, reach};
  const auto entry_into = [&](const Box& box) {
    double enter = 0;
    double leave = Box::far;
    for (int axis = 0; axis < 3; ++axis) {
      const double inverse = direction[axis] == 0 ? 1e200 : 1 / direction[axis];
      const double a = (box.low[axis] - origin[axis]) * inverse;
      const double b = (box.high[axis] - origin[axis]) * inverse;
      enter = std::max(enter, std::min(a, b));
      leave = std::min(leave, std::max(a, b));
    }
    return enter <= leave ? enter : Box::far;
  };
  search(entry_into, best.distance, [&](int triangle) {
    const std::optional<double> distance = line_crossing(origin, direction, surface_.corners(triangle));
    if (distance && *distance >= 0 && *distance < best.distance) {
      best = {triangle, origin + direction * *distance, *distance};
    }
  });
  return best;
}

std::pair<int, bool> TriangleTree::seen_from(const Vec3& x) const {
  const Vec3 skew(0.3244718293, 0.4309167519, 0.8420386047);  // It grazes no edge of a regular grid.
  const int triangle = first_hit(x, skew).triangle;
  return {triangle, triangle >= 0 && dot(surface_.normal(triangle), skew) > 0};
}

std::vector<int> TriangleTree::near(const Box& box) const {
  const auto is_apart = [&](const Box& other) {
    bool apart = false;
    for (int axis = 0; axis < 3; ++axis) {
      apart = apart || other.low[axis] > box.high[axis] || other.high[axis] < box.low[axis];
    }
    return apart ? 1.0 : 0.0;
  };
  std::vector<int> found;
  search(is_apart, 0.5, [&](int triangle) {
    Box own;
    for (const Vec3& corner : surface_.corners(triangle)) {
      own.include(corner);
    }
    if (is_apart(own) == 0) {
      found.push_back(triangle);
    }
  });
  return found;
}

}  // namespace equipot
