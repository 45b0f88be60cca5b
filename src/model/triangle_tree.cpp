// The searches of triangles.h.
#include <algorithm>
#include <numeric>

#include "equipot/model/triangles.h"

namespace equipot {
namespace {

/// The direction in which a point looks for a triangle. It grazes no edge of a regular grid.
const Vec3 skew(0.3244718293, 0.4309167519, 0.8420386047);

}  // namespace

struct TriangleTree::View {
  const Vec3* vertices;
  const std::array<int, 3>* triangles;
  const int* order;
  const Node* nodes;  // Null if there are no triangles.
  int first = 0;      // What the first triangle is called outside.

  std::array<Vec3, 3> corners(int triangle) const {
    const auto& [a, b, c] = triangles[triangle];
    return {vertices[a], vertices[b], vertices[c]};
  }
  /// Visits the triangles in boxes whose `remoteness` is below `limit`, which `visit` may lower.
  template <typename Remoteness, typename Visit>
  void search(const Remoteness& remoteness, const double& limit, const Visit& visit) const;
  /// These return `best` if they find nothing nearer.
  SurfacePoint nearest(const Vec3& x, SurfacePoint best, const std::function<bool(int)>& accept) const;
  SurfacePoint first_hit(const Vec3& origin, const Vec3& direction, SurfacePoint best) const;
};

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
void TriangleTree::View::search(const Remoteness& remoteness, const double& limit, const Visit& visit) const {
  std::array<std::pair<double, int>, 64> stack{};
  stack[0].first = nodes == nullptr ? Box::far : remoteness(nodes[0].box);
  for (int size = nodes == nullptr ? 0 : 1; size > 0;) {
    const auto [distance, index] = stack[--size];
    const Node& node = nodes[index];
    if (!(distance < limit)) {
      continue;
    }
    if (node.second_child == 0) {
      std::for_each_n(order + node.first, node.count, visit);
      continue;
    }
    const std::pair one(remoteness(nodes[index + 1].box), index + 1);
    const std::pair other(remoteness(nodes[node.second_child].box), node.second_child);
    stack[size++] = std::max(one, other);
    stack[size++] = std::min(one, other);
  }
}

SurfacePoint TriangleTree::View::nearest(const Vec3& x, SurfacePoint best,
                                         const std::function<bool(int)>& accept) const {
  const auto distance_to = [&](const Box& box) { return box.distance_to(x); };
  search(distance_to, best.distance, [&](int triangle) {
    if (!accept || accept(first + triangle)) {
      const Vec3 point = nearest_on_triangle(x, corners(triangle));
      if (norm(point - x) < best.distance) {
        best = {first + triangle, point, norm(point - x)};
      }
    }
  });
  return best;
}

SurfacePoint TriangleTree::View::first_hit(const Vec3& origin, const Vec3& direction,
                                           SurfacePoint best) const {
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
    const std::optional<double> distance = line_crossing(origin, direction, corners(triangle));
    if (distance && *distance >= 0 && *distance < best.distance) {
      best = {first + triangle, origin + direction * *distance, *distance};
    }
  });
  return best;
}

TriangleTree::View TriangleTree::view() const {
  return {surface_.vertices.data(), surface_.triangles.data(), order_.data(),
          order_.empty() ? nullptr : nodes_.data()};
}

SurfacePoint TriangleTree::nearest(const Vec3& x, double reach,
                                   const std::function<bool(int)>& accept) const {
  return view().nearest(x, {-1, {}, reach}, accept);
}

SurfacePoint TriangleTree::first_hit(const Vec3& origin, const Vec3& direction, double reach) const {
  return view().first_hit(origin, direction, {-1, {}, reach});
}

std::pair<int, bool> TriangleTree::seen_from(const Vec3& x) const {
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
  view().search(is_apart, 0.5, [&](int triangle) {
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

TriangleForest::TriangleForest(MPI_Comm comm, Surface own) : trees_(size_of(comm)) {
  TriangleTree tree(std::move(own));
  vertices_ = {comm, std::move(tree.surface_.vertices)};
  triangles_ = {comm, std::move(tree.surface_.triangles)};
  order_ = {comm, std::move(tree.order_)};
  nodes_ = {comm, std::move(tree.nodes_)};
}

TriangleTree::View TriangleForest::view(int tree) const {
  const std::size_t first = triangles_.start_of(tree);
  return {vertices_.begin() + vertices_.start_of(tree), triangles_.begin() + first, order_.begin() + first,
          triangles_.start_of(tree + 1) > first ? &nodes_[nodes_.start_of(tree)] : nullptr,
          static_cast<int>(first)};
}

Vec3 TriangleForest::normal(int triangle) const {
  int tree = 0;
  while (triangles_.start_of(tree + 1) <= static_cast<std::size_t>(triangle)) {
    ++tree;
  }
  const auto [a, b, c] = view(tree).corners(triangle - view(tree).first);
  return cross(b - a, c - a);
}

// The nearest tree comes first, and then rules most others out.
SurfacePoint TriangleForest::nearest(const Vec3& x, double reach,
                                     const std::function<bool(int)>& accept) const {
  std::pair<double, int> nearest_tree{Box::far, 0};
  for (int tree = 0; tree < trees_; ++tree) {
    nearest_tree = std::min(nearest_tree, {nodes_[nodes_.start_of(tree)].box.distance_to(x), tree});
  }
  SurfacePoint best{-1, {}, reach};
  for (int count = 0; count < trees_; ++count) {
    best = view((nearest_tree.second + count) % trees_).nearest(x, best, accept);
  }
  return best;
}

std::pair<int, bool> TriangleForest::seen_from(const Vec3& x) const {
  SurfacePoint best;
  for (int tree = 0; tree < trees_; ++tree) {
    best = view(tree).first_hit(x, skew, best);
  }
  return {best.triangle, best.triangle >= 0 && dot(normal(best.triangle), skew) > 0};
}

}  // namespace equipot
