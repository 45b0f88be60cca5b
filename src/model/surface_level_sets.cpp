#include "equipot/model/surface_level_sets.h"

#include <Eigen/Dense>
#include <algorithm>

namespace equipot {
namespace {

/// A vertex is on a crease if a facet's normal is more than 50 degrees from its own. The corners of a box and
/// its edges in coarse facets are, and the bottoms of a cortex's folds in millimetre facets are not.
constexpr double crease_cosine = 0.64;
/// Features lie at most this share of the surface's length apart: 3 mm on a head.
constexpr double feature_spacing = 1.0 / 60;
/// A kink by the angle t costs about as much accuracy as a radius of curvature of this share of the surface's
/// length over t^2.
constexpr double kink_radius = 1.0 / 250;

Vec3 unit(const Vec3& v) {
  return norm(v) > 0 ? v / norm(v) : v;
}

/// The slope at its start, times its length, of a parabola that rises as high as the arc over an edge.
double start_slope(const Vec3& edge, const Vec3& normal) {
  const double sine = -dot(edge, normal) / norm(edge);
  return 2 * norm(edge) * sine / (1 + std::sqrt(std::max(0.0, 1 - sine * sine)));
}

/// Along an edge, the arc that has the present normals at its ends starts with some curvature. On a smooth
/// surface those of a vertex's edges are the values of one quadratic form. This turns each normal to make
/// them so, by least squares: the condition of a cubic spline, which is several times as accurate as any
/// local formula.
std::vector<Vec3> curvature_matched(const Surface& surface, const std::vector<Vec3>& normals) {
  using Row = Eigen::Matrix<double, 5, 1>;  // Two angles, and the three entries of the form.
  // The penalty on the angles decides them where a vertex has too few edges. The limit is for noisy surfaces.
  constexpr double turning_penalty = 0.5;
  constexpr double largest_turn = 0.05;
  std::vector<Eigen::Matrix<double, 5, 5>> squares(normals.size(), Row(1, 1, 1e-6, 1e-6, 1e-6).asDiagonal());
  std::vector<Row> sums(normals.size(), Row::Zero());
  const auto frame = [&](int vertex) {
    const Vec3 first = unit(tangent_to(normals[vertex]));
    return std::pair(first, cross(normals[vertex], first));
  };
  std::vector<double> lengths(normals.size(),
                              0.0);  // Of each vertex's first edge, which makes the rows pure numbers.
  for (const std::array<int, 3>& corners : surface.triangles) {
    for (int k = 0; k < 3; ++k) {
      const int a = corners[k];
      const int b = corners[(k + 1) % 3];
      if (norm(normals[a]) * norm(normals[b]) > 0) {
        const Vec3 edge = surface.vertices[b] - surface.vertices[a];
        const double length = norm(edge);
        lengths[a] = lengths[a] > 0 ? lengths[a] : length;
        const auto [first, second] = frame(a);
        const Vec3 along = unit({dot(edge, first), dot(edge, second), 0});
        const double scale = length / lengths[a];
        const Row row = Row(4 * along[0], 4 * along[1], scale * along[0] * along[0],
                            scale * along[0] * along[1], scale * along[1] * along[1]) /
                        std::sqrt(turning_penalty);
        const double bend =
            (4 * start_slope(edge, normals[a]) - 2 * start_slope(edge * -1.0, normals[b])) / length;
        squares[a] += row * row.transpose();
        sums[a] += row * (bend / std::sqrt(turning_penalty));
      }
    }
  }
  std::vector<Vec3> turned = normals;
  for (int vertex = 0; vertex < static_cast<int>(normals.size()); ++vertex) {
    if (lengths[vertex] > 0) {
      const Row fit = squares[vertex].ldlt().solve(sums[vertex]);
      const auto [first, second] = frame(vertex);
      const Vec3 turn = first * fit[0] + second * fit[1];
      turned[vertex] = unit(normals[vertex] + turn * (largest_turn / std::max(largest_turn, norm(turn))));
    }
  }
  return turned;
}

class SignedDistance {
 public:
  SignedDistance(const TriangleTree& tree, bool is_smooth)
      : tree_(tree),
        surface_(tree.surface()),
        is_smooth_(is_smooth),
        normals_(smooth_normals(surface_)),
        box_(Box::around(surface_.vertices)) {
    find_pseudonormals();
    double highest = 0;
    for (int triangle = 0; triangle < triangle_count() && is_smooth; ++triangle) {
      highest = std::max(highest, std::abs(height(triangle, {1.0 / 3, 1.0 / 3, 1.0 / 3})));
    }
    const double step = box_.longest_side() / (sign_cells - 1);
    reach_ = step + 3 * highest;
    grid_ = {{sign_cells, sign_cells, sign_cells},
             box_.low,
             {Vec3(step, 0, 0), Vec3(0, step, 0), Vec3(0, 0, step)}};
    signs_.assign(grid_.count(), 0);
  }

  LevelSets::Value at(const Vec3& x) const {
    const SurfacePoint foot = tree_.nearest(x, reach_);
    if (foot.triangle < 0) {
      return {far_sign(x) * reach_, {}};
    }
    const Vec3 weights = barycentric(foot);
    const Vec3 outwards = pseudonormal(foot.triangle, weights);
    const double sign = dot(x - foot.position, outwards) > 0 ? 1 : -1;
    const Vec3 direction =
        foot.distance > 1e-7 * reach_ ? (x - foot.position) * (sign / foot.distance) : unit(outwards);
    if (!is_smooth_) {
      return {sign * foot.distance, direction};
    }
    const auto& [a, b, c] = surface_.triangles[foot.triangle];
    const Vec3 normal = normals_[a] * weights[0] + normals_[b] * weights[1] + normals_[c] * weights[2];
    return {sign * foot.distance - height(foot.triangle, weights),
            dot(normal, direction) > crease_cosine ? unit(normal) : direction};
  }

  void add_features(std::vector<LevelSets::Feature>& features) const {
    const double length = box_.longest_side();
    std::vector<double> radii(surface_.vertices.size(), length);
    for (int triangle = 0; triangle < triangle_count(); ++triangle) {
      for (int k = 0; k < 3; ++k) {
        const int a = surface_.triangles[triangle][k];
        const int b = surface_.triangles[triangle][(k + 1) % 3];
        const Vec3 edge = surface_.vertices[b] - surface_.vertices[a];
        const bool is_crease = norm(normals_[a]) * norm(normals_[b]) == 0;
        if (!is_crease) {
          radii[a] = std::min(radii[a], norm(edge) / norm(normals_[a] - normals_[b]));
        }
        if (a < b && (is_crease || !is_smooth_)) {
          const double cosine =
              dot(unit(surface_.normal(triangle)), unit(surface_.normal(across_[triangle][k])));
          add_kink(surface_.vertices[a], edge, std::acos(std::clamp(cosine, -1.0, 1.0)), features);
        }
      }
    }
    for (std::size_t vertex = 0; vertex < radii.size(); ++vertex) {
      for (const double side : {-1.0, 1.0}) {
        const Vec3 ray = unit(corner_normals_[vertex]) * side;
        const Vec3 start = surface_.vertices[vertex] + ray * (1e-6 * length);
        radii[vertex] = tree_.first_hit(start, ray, radii[vertex]).distance;
      }
      features.push_back({surface_.vertices[vertex], radii[vertex]});
    }
    for (int triangle = 0; triangle < triangle_count(); ++triangle) {
      add_inner_features(triangle, radii, features);
    }
  }

 private:
  static constexpr int sign_cells = 64;  // Along each axis of the grid that remembers the signs far away.

  int triangle_count() const { return static_cast<int>(surface_.triangles.size()); }

  /// The angle-weighted normals of Baerentzen and Aanaes (2005), which tell inside from outside at any
  /// corner.
  void find_pseudonormals() {
    corner_normals_.resize(surface_.vertices.size());
    across_.resize(surface_.triangles.size());
    std::vector<std::array<int, 4>> sides;
    for (int triangle = 0; triangle < triangle_count(); ++triangle) {
      const std::array<Vec3, 3> x = surface_.corners(triangle);
      const Vec3 normal = surface_.normal(triangle);
      for (int k = 0; k < 3; ++k) {
        const double angle = std::atan2(norm(normal), dot(x[(k + 1) % 3] - x[k], x[(k + 2) % 3] - x[k]));
        const int a = surface_.triangles[triangle][k];
        const int b = surface_.triangles[triangle][(k + 1) % 3];
        corner_normals_[a] = corner_normals_[a] + unit(normal) * angle;
        sides.push_back({std::min(a, b), std::max(a, b), triangle, k});
      }
    }
    std::sort(sides.begin(), sides.end());
    for (std::size_t k = 0; k < sides.size(); ++k) {
      across_[sides[k][2]][sides[k][3]] = sides[k ^ 1U][2];
    }
  }

  Vec3 barycentric(const SurfacePoint& point) const {
    const auto [a, b, c] = surface_.corners(point.triangle);
    const Vec3 normal = cross(b - a, c - a);
    const Vec3& x = point.position;
    const double area = dot(normal, normal);
    return area > 0 ? Vec3(dot(cross(b - x, c - x), normal), dot(cross(c - x, a - x), normal),
                           dot(cross(a - x, b - x), normal)) /
                          area
                    : Vec3(1, 0, 0);
  }

  Vec3 pseudonormal(int triangle, const Vec3& weights) const {
    constexpr double rounding = 1e-7;
    const auto& w = weights.components;
    const auto largest = static_cast<int>(std::max_element(w.begin(), w.end()) - w.begin());
    const auto least = static_cast<int>(std::min_element(w.begin(), w.end()) - w.begin());
    if (weights[largest] > 1 - rounding) {
      return corner_normals_[surface_.triangles[triangle][largest]];
    }
    const Vec3 own = surface_.normal(triangle);
    return weights[least] > rounding ? own
                                     : unit(own) + unit(surface_.normal(across_[triangle][(least + 1) % 3]));
  }

  /// A cubic that vanishes at the corners. Its last term makes it exact for every quadratic.
  double height(int triangle, const Vec3& weights) const {
    const std::array<int, 3>& corners = surface_.triangles[triangle];
    double sum = 0;
    for (int i = 0; i < 3; ++i) {
      for (const int j : {(i + 1) % 3, (i + 2) % 3}) {
        const Vec3 edge = surface_.vertices[corners[j]] - surface_.vertices[corners[i]];
        sum += start_slope(edge, normals_[corners[i]]) * weights[i] * weights[j] *
               (weights[i] + weights[3 - i - j] / 2);
      }
    }
    return sum;
  }

  /// No facet lies between x and the nearest point of the grid.
  double far_sign(const Vec3& x) const {
    const Lattice::Index at = grid_.voxel_of(x);
    if (!box_.holds(x)) {
      return 1;
    }
    std::int8_t& sign = signs_[grid_.offset(at)];
    if (sign == 0) {
      sign = tree_.seen_from(grid_.center(at)).second ? -1 : 1;
    }
    return sign;
  }

  void add_kink(const Vec3& start, const Vec3& edge, double angle,
                std::vector<LevelSets::Feature>& features) const {
    const double length = box_.longest_side();
    if (const double radius = kink_radius * length / (angle * angle); radius < length / 4) {
      const double spacing = std::clamp(radius, length * kink_radius, length * feature_spacing);
      const int count = static_cast<int>(norm(edge) / spacing) + 1;
      for (int k = 0; k < count; ++k) {
        features.push_back({start + edge * ((k + 0.5) / count), radius});
      }
    }
  }

  void add_inner_features(int triangle, const std::vector<double>& radii,
                          std::vector<LevelSets::Feature>& features) const {
    const auto [a, b, c] = surface_.corners(triangle);
    const auto& [i, j, k] = surface_.triangles[triangle];
    const double longest = std::max({norm(a - b), norm(b - c), norm(c - a)});
    const int n = static_cast<int>(longest / (feature_spacing * box_.longest_side()));
    for (int u = 0; u < n; ++u) {
      for (int v = 0; u + v < n; ++v) {
        const Vec3 w = Vec3(u + 1.0 / 3, v + 1.0 / 3, n - u - v - 2.0 / 3) / n;
        features.push_back(
            {a * w[0] + b * w[1] + c * w[2], radii[i] * w[0] + radii[j] * w[1] + radii[k] * w[2]});
      }
    }
  }

  const TriangleTree& tree_;
  const Surface& surface_;
  bool is_smooth_;
  std::vector<Vec3> normals_, corner_normals_;
  std::vector<std::array<int, 3>> across_;  // The triangle beyond the edge from each corner to the next.
  Box box_;
  double reach_ = 0;  // Distances beyond it are not computed.
  Lattice grid_;
  mutable std::vector<std::int8_t> signs_;  // 0 until needed.
};

class SurfaceLevelSets final : public LevelSets {
 public:
  SurfaceLevelSets(const NestedSurfaces& head, bool is_smooth)
      : materials_(head.materials.rbegin(), head.materials.rend()) {
    materials_.insert(materials_.begin(), no_material);
    for (auto tree = head.surfaces.rbegin(); tree != head.surfaces.rend(); ++tree) {
      distances_.emplace_back(*tree, is_smooth);
    }
    // A raised facet stays within a quarter of its longest edge.
    const Surface& outer = head.surfaces.back().surface();
    double longest = 0;
    for (int triangle = 0; triangle < static_cast<int>(outer.triangles.size()) && is_smooth; ++triangle) {
      const auto [a, b, c] = outer.corners(triangle);
      longest = std::max({longest, norm(a - b), norm(b - c), norm(c - a)});
    }
    bounds_ = Box::around(outer.vertices, longest / 4);
  }

  const std::vector<int>& materials() const override { return materials_; }
  Value at(int function, const Vec3& x) const override { return distances_[function].at(x); }
  Box bounds() const override { return bounds_; }

  std::vector<Feature> features(MPI_Comm comm) const override {
    std::vector<Feature> all;
    for (const SignedDistance& distance : distances_) {
      distance.add_features(all);
    }
    const Run own = equal_run(comm, all.size());
    return {all.data() + own.first, all.data() + own.end};
  }

 private:
  std::vector<int> materials_;
  std::vector<SignedDistance> distances_;
  Box bounds_;
};

}  // namespace

Vec3 edge_bulge(const Vec3& a, const Vec3& b, const Vec3& normal_a, const Vec3& normal_b) {
  return unit(normal_a + normal_b) * ((start_slope(b - a, normal_a) + start_slope(a - b, normal_b)) / 8);
}

std::vector<Vec3> smooth_normals(const Surface& surface) {
  std::vector<Vec3> normals(surface.vertices.size());
  const auto count = static_cast<int>(surface.triangles.size());
  for (int triangle = 0; triangle < count; ++triangle) {
    const std::array<Vec3, 3> x = surface.corners(triangle);
    for (int k = 0; k < 3; ++k) {
      const Vec3 u = x[(k + 1) % 3] - x[k];
      const Vec3 v = x[(k + 2) % 3] - x[k];
      Vec3& sum = normals[surface.triangles[triangle][k]];
      sum = sum + cross(u, v) / (dot(u, u) * dot(v, v));
    }
  }
  std::transform(normals.begin(), normals.end(), normals.begin(), unit);
  for (int triangle = 0; triangle < count; ++triangle) {
    const Vec3 own = unit(surface.normal(triangle));
    for (const int vertex : surface.triangles[triangle]) {
      normals[vertex] = dot(normals[vertex], own) > crease_cosine ? normals[vertex] : Vec3();
    }
  }
  constexpr int sweeps = 4;  // Each about halves what is left.
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    normals = curvature_matched(surface, normals);
  }
  return normals;
}

std::unique_ptr<LevelSets> make_level_sets(const NestedSurfaces& head, bool is_smooth) {
  return std::make_unique<SurfaceLevelSets>(head, is_smooth);
}

// The mean of a quadratic over a triangle is that of its values at the middles of the edges.
Smoothing facet_smoothing(const Surface& surface, const std::vector<std::array<int, 2>>& sides,
                          const std::vector<Vec3>& normals, std::size_t materials) {
  Smoothing result(materials);
  const Vec3 apex = Box::around(surface.vertices).center();
  for (int triangle = 0; triangle < static_cast<int>(sides.size()); ++triangle) {
    const double area = norm(surface.normal(triangle)) / 2;
    const double cone = dot(surface.normal(triangle), surface.corners(triangle)[0] - apex) / 6;
    double gain = 0;
    for (int corner = 0; corner < 3; ++corner) {
      const int a = surface.triangles[triangle][corner];
      const int b = surface.triangles[triangle][(corner + 1) % 3];
      const double height = dot(edge_bulge(surface.vertices[a], surface.vertices[b], normals[a], normals[b]),
                                unit(surface.normal(triangle)));
      result.add_move(height, area / 3);
      gain += height * area / 3;
    }
    for (const int side : {0, 1}) {
      if (const int material = sides[triangle][side]; material != no_material) {
        result.volumes[material] += side == 0 ? cone : -cone;
        result.gains[material] += side == 0 ? gain : -gain;
      }
    }
  }
  return result;
}

}  // namespace equipot
