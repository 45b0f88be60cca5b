#include "equipot/model/bodies.h"

#include <algorithm>
#include <limits>

namespace equipot {
namespace {

/// How far x is beyond the round wall and beyond each pair of flat ones, largest first.
std::array<double, 3> excesses(const Shape& shape, const Vec3& x) {
  std::array<double, 3> excess{};
  for (int axis = 0; axis < 3; ++axis) {
    excess[axis] = axis < shape.round_axes ? -std::numeric_limits<double>::infinity()
                                           : std::abs(x[axis] - shape.center[axis]) - shape.half[axis];
  }
  if (shape.round_axes > 0) {
    excess[0] = norm(shape.radial(x)) - shape.half[0];
  }
  std::sort(excess.rbegin(), excess.rend());
  return excess;
}

}  // namespace

Vec3 Shape::radial(const Vec3& x) const {
  Vec3 offset;
  for (int axis = 0; axis < round_axes; ++axis) {
    offset[axis] = x[axis] - center[axis];
  }
  return offset;
}

double Shape::distance(const Vec3& x) const {
  const auto [a, b, c] = excesses(*this, x);
  return a <= 0 ? a : norm({a, std::max(b, 0.0), std::max(c, 0.0)});
}

double Shape::edge_distance(const Vec3& x) const {
  const auto [a, b, c] = excesses(*this, x);
  return norm({a, b, std::max(c, 0.0)});
}

double Shape::volume(int dimension) const {
  constexpr std::array<double, 4> filling{1, 1, pi / 4, pi / 6};
  return filling.at(round_axes) * 4 * half[0] * half[1] * (dimension == 3 ? 2 * half[2] : 1);
}

int Bodies::region_at(const Vec3& x) const {
  int region = background();
  for (int body = 0; body < background(); ++body) {
    const Shape& shape = bodies[body].shape;
    if (shape.distance(x) < 0 &&
        (region == background() || shape.volume(dimension) <= bodies[region].shape.volume(dimension))) {
      region = body;
    }
  }
  return region;
}

std::vector<std::string> Bodies::side_names() const {
  std::vector<std::string> names;
  if (domain && domain->round_axes > 0) {
    names.emplace_back("wall");
  }
  for (int axis = domain ? domain->round_axes : dimension; axis < dimension; ++axis) {
    for (const char* end : {"_min", "_max"}) {
      names.push_back("xyz"[axis] + std::string(end));
    }
  }
  return names;
}

int Bodies::side_at(const Vec3& x) const {
  const Shape& shape = domain.value();
  std::vector<double> gaps;
  if (shape.round_axes > 0) {
    gaps.push_back(std::abs(norm(shape.radial(x)) - shape.half[0]));
  }
  for (int axis = shape.round_axes; axis < dimension; ++axis) {
    for (const int sign : {-1, 1}) {
      gaps.push_back(std::abs(x[axis] - shape.center[axis] - sign * shape.half[axis]));
    }
  }
  return static_cast<int>(std::min_element(gaps.begin(), gaps.end()) - gaps.begin());
}

}  // namespace equipot
