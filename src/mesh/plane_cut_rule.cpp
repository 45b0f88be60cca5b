#include "equipot/mesh/plane_cut_rule.h"

#include <algorithm>

#include "equipot/mesh/quadrature.h"

namespace equipot {
namespace {

/// normal . x along one reference axis. A cell is not so curved that it would turn more than once.
class HeightLine {
 public:
  struct Sample {
    double t = 0, height = 0, slope = 0;
  };

  HeightLine(const Mesh& mesh, int cell, const Vec3& normal, const Vec3& start, int axis, double end)
      : mesh_(mesh), cell_(cell), normal_(normal), xi_(start), axis_(axis), knots_{at(start[axis]), at(end)} {
    Sample left = knots_[0];
    Sample right = knots_[1];
    if (left.slope * right.slope < -1e-6 * (left.slope * left.slope + right.slope * right.slope)) {
      Sample turn;
      for (int step = 0; step < 5; ++step) {
        turn = at(left.t + (right.t - left.t) * left.slope / (left.slope - right.slope));
        (turn.slope * left.slope > 0 ? left : right) = turn;
      }
      knots_.insert(knots_.begin() + 1, turn);
    }
  }

  /// The ends, and the turn if there is one.
  const std::vector<Sample>& knots() const { return knots_; }

  void add_crossings(const std::vector<double>& planes, std::vector<Sample>& crossings) const {
    for (const double plane : planes) {
      for (std::size_t k = 0; k + 1 < knots_.size(); ++k) {
        if ((knots_[k].height < plane) != (knots_[k + 1].height < plane)) {
          crossings.push_back(crossing(knots_[k], knots_[k + 1], plane));
        }
      }
    }
  }

 private:
  Sample at(double t) const {
    Vec3 xi = xi_;
    xi[axis_] = t;
    const MappedPoint point = mesh_.map(cell_, xi);
    return {t, dot(normal_, point.position), dot(normal_, point.tangents.at(axis_))};
  }

  /// Newton's method, and bisection where that leaves the bracket.
  Sample crossing(Sample left, Sample right, double plane) const {
    Sample latest = std::abs(left.height - plane) < std::abs(right.height - plane) ? left : right;
    for (int step = 0; step < 60; ++step) {
      const double next = latest.t + (plane - latest.height) / latest.slope;
      const bool is_inside = next >= left.t && next <= right.t;
      if (is_inside && std::abs(next - latest.t) < 1e-7 * std::min(1.0, 1e3 * (1 - next))) {
        return {next, plane, latest.slope};
      }
      latest = at(is_inside ? next : (left.t + right.t) / 2);
      ((latest.height < plane) == (left.height < plane) ? left : right) = latest;
    }
    return {latest.t, plane, latest.slope};
  }

  const Mesh& mesh_;
  int cell_;
  Vec3 normal_, xi_;
  int axis_;
  std::vector<Sample> knots_;
};

using Samples = std::vector<HeightLine::Sample>;

void sort_along(Samples& samples) {
  std::sort(samples.begin(), samples.end(), [](const auto& a, const auto& b) { return a.t < b.t; });
}

/// Calls visit(t, weight) for a Gauss rule between each two neighbours among the ends and the breaks.
template <typename Visit>
void for_each_gauss_point(double from, double to, Samples breaks, int points, const Visit& visit) {
  const Rule& rule = gauss_legendre(points);
  sort_along(breaks);
  breaks.push_back({to});
  for (const HeightLine::Sample& end : breaks) {
    for (int k = 0; k < points && end.t - from > 1e-12; ++k) {
      visit(from + (end.t - from) * rule.points[k], (end.t - from) * rule.weights[k]);
    }
    from = end.t;
  }
}

}  // namespace

// Depth is never the outermost axis: along it the height has no turn, at which a range would end in a root.
PlaneCutRule::PlaneCutRule(const Mesh& mesh, int cell, int points_per_axis)
    : mesh_(mesh), cell_(cell), cut_(mesh.plane_cut(cell)), points_(points_per_axis) {
  std::array<double, 8> heights{};
  for (unsigned corner = 0; corner < 8; ++corner) {
    heights.at(corner) = dot(cut_.normal, mesh.map(cell, cube_corner(corner)).position);
  }
  Vec3 rise(HUGE_VAL, HUGE_VAL, HUGE_VAL);
  for (unsigned corner = 0; corner < 8; ++corner) {
    for (int axis = 0; axis < 3; ++axis) {
      rise[axis] = std::min(rise[axis], std::abs(heights.at(corner ^ (1U << axis)) - heights.at(corner)));
    }
  }
  const int steep = rise[0] > rise[1] ? 0 : 1;
  axes_ = rise[steep] > rise[2] ? std::array{1 - steep, 2, steep} : std::array{1 - steep, steep, 2};
}

template <typename Visit>
void PlaneCutRule::for_each_line(const Vec3& low, const Vec3& high, const std::vector<double>& planes,
                                 const Visit& visit) const {
  const int outer = axes_[0];
  const int middle = axes_[1];
  const int inner = axes_[2];
  const auto line = [&](const Vec3& start, int axis) {
    return HeightLine(mesh_, cell_, cut_.normal, start, axis, high[axis]);
  };
  const auto moved = [](Vec3 xi, int axis, double t) {
    xi[axis] = t;
    return xi;
  };
  const auto add_breaks = [&](const Vec3& start, int axis, Samples& breaks) {
    line(start, axis).add_crossings(planes, breaks);
    line(moved(start, inner, high[inner]), axis).add_crossings(planes, breaks);
  };
  Samples outer_breaks;
  add_breaks(low, outer, outer_breaks);
  add_breaks(moved(low, middle, high[middle]), outer, outer_breaks);
  for_each_gauss_point(low[outer], high[outer], outer_breaks, points_, [&](double u, double outer_weight) {
    const Vec3 edge = moved(low, outer, u);
    Samples breaks;
    add_breaks(edge, middle, breaks);
    for_each_gauss_point(low[middle], high[middle], breaks, points_, [&](double v, double weight) {
      const Vec3 start = moved(edge, middle, v);
      visit(start, line(start, inner), outer_weight * weight);
    });
  });
}

std::vector<Segment> PlaneCutRule::segments(const Vec3& low, const Vec3& high) const {
  const std::vector<double> planes{cut_.from, cut_.to};
  std::vector<Segment> found;
  Samples samples;
  for_each_line(low, high, planes, [&](const Vec3& start, const HeightLine& line, double weight) {
    samples = line.knots();
    line.add_crossings(planes, samples);
    sort_along(samples);
    for (std::size_t k = 0; k + 1 < samples.size(); ++k) {
      const double height = (samples[k].height + samples[k + 1].height) / 2;
      if (height > cut_.from && height < cut_.to && samples[k].t < samples[k + 1].t) {
        Segment& segment = found.emplace_back(Segment{start, start, weight});
        segment.start[axes_[2]] = samples[k].t;
        segment.end[axes_[2]] = samples[k + 1].t;
      }
    }
  });
  return found;
}

std::vector<NitschePoint> PlaneCutRule::interface_points(const Vec3& low, const Vec3& high) const {
  std::vector<NitschePoint> found;
  if (cut_.is_last()) {
    return found;
  }
  const std::vector<double> plane{cut_.to};
  const double next_end = mesh_.plane_cut(cell_ + 1).to;
  Samples crossings;
  for_each_line(low, high, plane, [&](Vec3 xi, const HeightLine& line, double weight) {
    crossings.clear();
    line.add_crossings(plane, crossings);
    for (const HeightLine::Sample& crossing : crossings) {
      xi[axes_[2]] = crossing.t;
      const MappedPoint mapped = mesh_.map(cell_, xi);
      const double rise = std::abs(crossing.slope);
      const double behind = crossing.slope > 0 ? crossing.t : 1 - crossing.t;
      found.push_back({xi,
                       mapped,
                       weight * std::abs(mapped.determinant()) / rise,
                       {std::min(rise * behind, cut_.to - cut_.from),
                        std::min(rise * (1 - behind), next_end - cut_.to)}});
    }
  });
  return found;
}

std::array<double, 2> extent_along(const Mesh& mesh, int cell, const Vec3& normal) {
  std::array<double, 2> extent{HUGE_VAL, -HUGE_VAL};
  for (unsigned corner = 0; corner < 8; ++corner) {
    for (int axis = 0; axis < 2; ++axis) {
      if ((corner & (1U << axis)) == 0) {
        const HeightLine edge(mesh, cell, normal, cube_corner(corner), axis, 1);
        for (const HeightLine::Sample& knot : edge.knots()) {
          extent = {std::min(extent[0], knot.height), std::max(extent[1], knot.height)};
        }
      }
    }
  }
  return extent;
}

}  // namespace equipot
