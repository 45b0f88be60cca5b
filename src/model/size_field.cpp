#include "equipot/model/size_field.h"

#include <algorithm>

namespace equipot {
namespace {
constexpr std::size_t targets_in_leaf = 12;
}  // namespace

SizeField::SizeField(std::vector<Target> targets) : targets_(std::move(targets)) {
  build(0, 0, targets_.size());
}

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

void SizeField::build(std::size_t node, std::size_t first, std::size_t end) {
  Node own;
  for (std::size_t k = first; k < end; ++k) {
    own.box.include(targets_[k].position);
    own.least_size = std::min(own.least_size, targets_[k].size);
    own.least_growth = std::min(own.least_growth, targets_[k].growth);
  }
  nodes_.resize(std::max(nodes_.size(), node + 1));
  nodes_[node] = own;
  if (end - first > targets_in_leaf) {
    const std::array<double, 3> sides = (own.box.high - own.box.low).components;
    const auto axis = static_cast<int>(std::max_element(sides.begin(), sides.end()) - sides.begin());
    const std::size_t middle = (first + end) / 2;
    std::nth_element(targets_.data() + first, targets_.data() + middle, targets_.data() + end,
                     [&](const Target& a, const Target& b) { return a.position[axis] < b.position[axis]; });
    build(2 * node + 1, first, middle);
    build(2 * node + 2, middle, end);
  }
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
