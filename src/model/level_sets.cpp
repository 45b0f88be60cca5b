#include "equipot/model/level_sets.h"

namespace equipot {
namespace {
/// Newton's method stops after a step of this share of the length in question, which leaves about its square.
constexpr double last_newton_step = 0.01;
constexpr int most_newton_steps = 12;
}  // namespace

int LevelSets::region_at(const Vec3& x) const {
  int region = 0;
  while (region < function_count() && at(region, x).level <= 0) {
    ++region;
  }
  return region;
}

std::optional<Vec3> LevelSets::projected(int function, const Vec3& x, double reach) const {
  Vec3 y = x;
  for (int count = 0; count < most_newton_steps; ++count) {
    const auto [level, gradient] = at(function, y);
    const Vec3 step = gradient * (-level / dot(gradient, gradient));
    y = y + step;
    if (!(norm(y - x) <= reach)) {
      break;
    }
    if (norm(step) < last_newton_step * reach) {
      return y;
    }
  }
  return std::nullopt;
}

// A step that would leave the bracket halves it instead.
double LevelSets::crossing(int function, const Vec3& a, const Vec3& b, double level_a, double level_b) const {
  double low = 0;
  double high = 1;
  double share = level_a / (level_a - level_b);
  for (int count = 0; count < most_newton_steps; ++count) {
    const auto [level, gradient] = at(function, a + (b - a) * share);
    ((level > 0) == (level_a > 0) ? low : high) = share;
    const double next = share - level / dot(gradient, b - a);
    if (next >= low && next <= high && std::abs(next - share) < last_newton_step) {
      return next;
    }
    share = next > low && next < high ? next : (low + high) / 2;
  }
  return share;
}

}  // namespace equipot
