#include "equipot/model/size_field.h"

#include <algorithm>

namespace equipot {
namespace {

constexpr std::size_t targets_in_leaf = 12;

/// Halves them across the longest side of their box, and then the halves.
void sort_for_tree(SizeField::Target* targets, std::size_t count) {
  if (count <= targets_in_leaf) {
    return;
  }
  Box box;
  std::for_each(targets, targets + count, [&](const auto& target) { box.include(target.position); });
  const std::array<double, 3> sides = (box.high - box.low).components;
  const auto axis = static_cast<int>(std::max_element(sides.begin(), sides.end()) - sides.begin());
  std::nth_element(targets, targets + count / 2, targets + count,
                   [&](const auto& a, const auto& b) { return a.position[axis] < b.position[axis]; });
  sort_for_tree(targets, count / 2);
  sort_for_tree(targets + count / 2, count - count / 2);
}

std::size_t node_count(std::size_t targets) {
  return targets <= targets_in_leaf ? 1 : 1 + 2 * node_count(targets - targets / 2);
}

Run targets_of_node(std::size_t node, std::size_t count) {
  if (node == 0) {
    return {0, count};
  }
  const auto [first, end] = targets_of_node((node - 1) / 2, count);
  return node % 2 == 1 ? Run{first, (first + end) / 2} : Run{(first + end) / 2, end};
}

}  // namespace

SizeField::SizeField(MPI_Comm comm, std::vector<Target> own)
    : targets_(comm, std::move(own), sort_for_tree),
      nodes_(made_together(comm, node_count(targets_.size()), [&](std::size_t k) { return node_of(k); })) {}

SizeField SizeField::distance_to(const std::vector<Vec3>& points) {
  std::vector<Target> targets;
  targets.reserve(points.size());
  for (const Vec3& point : points) {
    targets.push_back({point, 0});
  }
  return SizeField(std::move(targets));
}

std::vector<SizeField::Target> SizeField::deciding_targets() const {
  std::vector<Target> deciding;
  std::copy_if(targets_.begin(), targets_.end(), std::back_inserter(deciding),
               [&](const Target& target) { return !is_below(target.position, target.size); });
  return deciding;
}

SizeField::Node SizeField::node_of(std::size_t node) const {
  const Run run = targets_of_node(node, targets_.size());
  Node own;
  for (std::size_t k = run.first; k < run.end; ++k) {
    own.box.include(targets_[k].position);
    own.least_size = std::min(own.least_size, targets_[k].size);
    own.least_growth = std::min(own.least_growth, targets_[k].growth);
  }
  return own;
}

double SizeField::search(const Vec3& x, double best, double enough) const {
  struct Branch {
    double bound;
    std::size_t node, first, end;
  };
  const auto branch = [&](std::size_t node, std::size_t first, std::size_t end) {
    return Branch{nodes_[node].least_size + nodes_[node].least_growth * nodes_[node].box.distance_to(x), node,
                  first, end};
  };
  std::array<Branch, 64> stack;
  stack[0] = {0, 0, 0, targets_.size()};
  for (int depth = 1; depth > 0 && best >= enough;) {
    const auto [bound, node, first, end] = stack[--depth];
    if (bound >= best) {
      continue;
    }
    if (end - first <= targets_in_leaf) {
      for (std::size_t k = first; k < end; ++k) {
        best = std::min(best, targets_[k].size + targets_[k].growth * norm(x - targets_[k].position));
      }
      continue;
    }
    const Branch low = branch(2 * node + 1, first, (first + end) / 2);
    const Branch high = branch(2 * node + 2, (first + end) / 2, end);
    stack[depth++] = low.bound < high.bound ? high : low;
    stack[depth++] = low.bound < high.bound ? low : high;
  }
  return best;
}

}  // namespace equipot
