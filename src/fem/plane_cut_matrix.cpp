#include "equipot/fem/plane_cut_matrix.h"

#include <algorithm>

#include "equipot/fem/metric.h"
#include "equipot/linalg/blas.h"
#include "equipot/mesh/quadrature.h"

namespace equipot {
namespace {

/// A polynomial's square at the end of a line is at most (p + 1)^2 times its mean. A cut cell with an
/// interface on either side needs twice that as its penalty; the rest is a margin for curved cells.
constexpr double penalty_factor = 3;

struct AxisShapes {
  AxisShapes(const Element& element, double x) { element.evaluate_axis(x, values.data(), slopes.data()); }
  std::array<double, Element::most_points_per_axis> values{}, slopes{};
};

/// Columns of two matrices, whose product a b^T is wanted.
struct Factors {
  int rows_a, rows_b;
  std::vector<double> a{}, b{};

  void add_column() {
    a.resize(a.size() + rows_a);
    b.resize(b.size() + rows_b);
  }
  double* last_a() { return &a[a.size() - rows_a]; }
  double* last_b() { return &b[b.size() - rows_b]; }

  /// Returns -a b^T, and starts afresh.
  std::vector<double> negative_product() {
    std::vector<double> product(static_cast<std::size_t>(rows_a) * rows_b);
    const auto columns = static_cast<int>(a.size() / rows_a);
    blas::subtract_product({product.data(), rows_a, rows_b}, 0, {a.data(), rows_a, columns},
                           {b.data(), rows_b, columns}, true);
    a.clear();
    b.clear();
    return product;
  }
};

/// Sums over one plane of the outermost axis at a time, where a shape function is the product of one of that
/// axis and one of the plane.
class VolumeIntegral {
 public:
  VolumeIntegral(const Mesh& mesh, const Element& element, const Coefficient& sigma, int cell,
                 const PlaneCutRule& rule)
      : mesh_(mesh),
        element_(element),
        sigma_(sigma),
        cell_(cell),
        axes_(rule.axes()),
        n_(element.degree() + 1),
        plane_{2 * n_ * n_, 2 * n_ * n_},
        whole_{n_ * n_ * n_ * n_, n_ * n_} {
    const std::vector<Segment> segments = rule.segments({}, {1, 1, 1});
    for (std::size_t k = 0; k < segments.size(); ++k) {
      add_segment(segments[k]);
      const double outer = segments[k].start[axes_[0]];
      if (k + 1 == segments.size() || segments[k + 1].start[axes_[0]] != outer) {
        end_plane(AxisShapes(element, outer));
      }
    }
  }

  void add_to(std::vector<double>& matrix, std::size_t stride) {
    const std::vector<double> sums = whole_.negative_product();
    const int area = n_ * n_;
    std::vector<int> offsets;  // A node's share of the index of a sum, as its row.
    for (int node = 0; node < element_.node_count(); ++node) {
      const std::array<int, 3>& at = element_.node_index(node);
      offsets.push_back(at.at(axes_[0]) * area * area + at.at(axes_[1]) * n_ + at.at(axes_[2]));
    }
    for (int j = 0; j < element_.node_count(); ++j) {
      const double* column = &sums[offsets[j] / (area * area) * n_ * area * area + offsets[j] % area * area];
      for (int i = 0; i < element_.node_count(); ++i) {
        matrix[j * stride + i] += column[offsets[i]];
      }
    }
  }

 private:
  /// The plane's rows are its functions times the outer axis's value, and then times that axis's slope.
  void add_segment(const Segment& segment) {
    const Rule& rule = gauss_legendre(n_);
    const AxisShapes middle(element_, segment.start[axes_[1]]);
    const double length = (segment.end - segment.start)[axes_[2]];
    const int area = n_ * n_;
    for (std::size_t q = 0; q < rule.points.size(); ++q) {
      const Vec3 xi = segment.start + (segment.end - segment.start) * rule.points[q];
      const MappedPoint point = mesh_.map(cell_, xi);
      const Tensor metric =
          reference_metric(point, sigma_(cell_, point.position), segment.weight * length * rule.weights[q]);
      const AxisShapes inner(element_, xi[axes_[2]]);
      for (int level = 0; level < 3; ++level) {
        Vec3 direction;
        direction[axes_.at(level)] = 1;
        const Vec3 flux = metric * direction;
        plane_.add_column();
        double* test = plane_.last_a() + (level == 0 ? area : 0);
        double* trial = plane_.last_b();
        for (int j = 0; j < n_; ++j) {
          const double own = level == 1 ? middle.slopes[j] : middle.values[j];
          const double* along = level == 2 ? inner.slopes.data() : inner.values.data();
          const double by_value = flux[axes_[1]] * middle.slopes[j];
          const double by_slope = flux[axes_[2]] * middle.values[j];
          const double outer = flux[axes_[0]] * middle.values[j];
          for (int i = 0; i < n_; ++i) {
            test[j * n_ + i] = own * along[i];
            trial[j * n_ + i] = by_value * inner.values[i] + by_slope * inner.slopes[i];
            trial[area + j * n_ + i] = outer * inner.values[i];
          }
        }
      }
    }
  }

  void end_plane(const AxisShapes& outer) {
    const std::vector<double> sums = plane_.negative_product();
    const int area = n_ * n_;
    for (int block = 0; block < 4; ++block) {
      const auto& test = block % 2 == 0 ? outer.values : outer.slopes;
      const auto& trial = block / 2 == 0 ? outer.values : outer.slopes;
      whole_.add_column();
      for (int k = 0; k < area; ++k) {
        std::copy_n(&sums[(block / 2 * area + k) * 2 * area + block % 2 * area], area,
                    whole_.last_a() + k * area);
        whole_.last_b()[k] = test.at(k % n_) * trial.at(k / n_);
      }
    }
  }

  const Mesh& mesh_;
  const Element& element_;
  const Coefficient& sigma_;
  int cell_;
  std::array<int, 3> axes_;
  int n_;
  Factors plane_, whole_;
};

void add_nitsche_terms(const Mesh& mesh, const Element& element, const Coefficient& sigma, int cell,
                       const PlaneCutRule& rule, std::vector<double>& matrix) {
  const int size = element.node_count();
  Factors factors{2 * size, size};  // {flux} - penalty [u] / 2, and the shape functions.
  std::vector<Vec3> gradients(size);
  for (const NitschePoint& point : rule.interface_points({}, {1, 1, 1})) {
    const NitscheWeights weights(mesh, sigma, cell, point);
    const double half_penalty = penalty_factor * std::pow(element.degree() + 1, 2) * weights.conductance / 2;
    factors.add_column();
    element.evaluate(point.xi, factors.last_b(), gradients.data());
    const auto [a, b, c] = point.mapped.inverse(3);
    for (int side = 0; side < 2; ++side) {
      const Vec3& flux = weights.fluxes.at(side);
      const Vec3 reference(dot(a, flux), dot(b, flux), dot(c, flux));
      for (int node = 0; node < size; ++node) {
        factors.last_a()[side * size + node] =
            point.area *
            (dot(reference, gradients[node]) + (side == 0 ? -1 : 1) * half_penalty * factors.last_b()[node]);
      }
    }
  }
  const std::vector<double> product = factors.negative_product();
  const std::size_t both = 2 * static_cast<std::size_t>(size);
  for (std::size_t j = 0; j < both; ++j) {
    for (std::size_t i = 0; i < both; ++i) {
      const double entry = j < both / 2 ? product[j * both + i] : -product[(j - size) * both + i];
      matrix[j * both + i] += entry;
      matrix[i * both + j] += entry;
    }
  }
}

}  // namespace

NitscheWeights::NitscheWeights(const Mesh& mesh, const Coefficient& sigma, int cell,
                               const NitschePoint& point) {
  const Vec3 normal = mesh.plane_cut(cell).normal;
  std::array<double, 2> resistances{};
  for (int side = 0; side < 2; ++side) {
    fluxes.at(side) = sigma(cell + side, point.mapped.position) * normal;
    resistances.at(side) = point.depths.at(side) / dot(normal, fluxes.at(side));
  }
  conductance = 1 / (resistances[0] + resistances[1]);
  fluxes = {fluxes[0] * (resistances[0] * conductance), fluxes[1] * (resistances[1] * conductance)};
}

void add_plane_cut_stiffness(const Mesh& mesh, const Element& element, const Coefficient& sigma, int cell,
                             std::vector<double>& matrix) {
  const PlaneCutRule rule(mesh, cell, element.degree() + 2);
  const bool is_last = mesh.plane_cut(cell).is_last();
  VolumeIntegral(mesh, element, sigma, cell, rule).add_to(matrix, (is_last ? 1 : 2) * element.node_count());
  if (!is_last) {
    add_nitsche_terms(mesh, element, sigma, cell, rule, matrix);
  }
}

}  // namespace equipot
