#include "equipot/fem/metric.h"

#include <algorithm>

#include "equipot/mesh/quadrature.h"

namespace equipot {

Tensor reference_metric(const MappedPoint& point, const Tensor& sigma, double weight) {
  const auto [a, b, c] = point.cofactors();
  const double volume = std::abs(dot(a, point.tangents[0]));
  if (volume == 0) {
    return {};
  }
  const double scale = weight / volume;
  const Vec3 flux_a = sigma * a * scale;
  const Vec3 flux_b = sigma * b * scale;
  return {dot(a, flux_a), dot(b, flux_b), dot(c, sigma * c) * scale,
          dot(b, flux_a), dot(c, flux_a), dot(c, flux_b)};
}

void nodal_metric(const Space& space, const Coefficient& sigma, int cell, std::vector<Tensor>& metric) {
  const Element& element = space.element();
  const std::vector<double>& weights = lobatto_rule(element.degree() + 1).weights;
  metric.resize(element.node_count());
  // The last axis runs fastest, since the maps of columns of cells keep what does not vary along it.
  const int layer = element.node_count() / (element.degree() + 1);
  for (int foot = 0; foot < layer; ++foot) {
    for (int node = foot; node < element.node_count(); node += layer) {
      const auto& [i, j, k] = element.node_index(node);
      const double weight = weights[i] * weights[j] * (element.cell().dimension == 3 ? weights[k] : 1);
      const MappedPoint point = space.mesh().map(cell, element.node_position(node));
      metric[node] = reference_metric(point, sigma(cell, point.position), weight);
    }
  }
}

std::vector<ReferencePoint> stiffness_rule(const Element& element) {
  const bool solid = element.cell().dimension == 3;
  std::vector<ReferencePoint> points;
  if (element.cell().shape == CellShape::cube) {
    const std::vector<double>& weights = lobatto_rule(element.degree() + 1).weights;
    for (int node = 0; node < element.node_count(); ++node) {
      const auto& [i, j, k] = element.node_index(node);
      points.push_back({element.node_position(node), weights[i] * weights[j] * (solid ? weights[k] : 1)});
    }
    return points;
  }
  // Stroud's (1971) conical product: Gauss-Jacobi rules on the collapsed cube take in its Jacobian. With p
  // points along each axis it is exact to degree 2 p - 1, which curved cells need to keep their order
  // (Ciarlet 1978).
  const int n = solid ? std::max(element.degree(), 2) : element.degree() + 1;
  const Rule& first = gauss_jacobi(n, 0);
  const Rule& second = gauss_jacobi(n, 1);
  const Rule& third = gauss_jacobi(n, 2);
  for (int k = 0; k < (solid ? n * n * n : n * n); ++k) {
    const Vec3 u(first.points[k % n], second.points[k / n % n], solid ? third.points[k / (n * n)] : 0);
    points.push_back({element.cell().from_cube(u).position, first.weights[k % n] * second.weights[k / n % n] *
                                                                (solid ? third.weights[k / (n * n)] : 1)});
  }
  return points;
}

std::vector<double> derivative_matrix(const Element& element) {
  const std::size_t points = element.degree() + 1;
  std::vector<double> matrix(points * points);
  std::vector<double> values(points);
  for (std::size_t i = 0; i < points; ++i) {
    element.evaluate_axis(element.node_position(static_cast<int>(i))[0], values.data(), &matrix[i * points]);
  }
  return matrix;
}

}  // namespace equipot
