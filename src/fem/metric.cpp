#include "equipot/fem/metric.h"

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
  for (int node = 0; node < element.node_count(); ++node) {
    const auto& [i, j, k] = element.node_index(node);
    const double weight = weights[i] * weights[j] * (element.cell().dimension == 3 ? weights[k] : 1);
    const MappedPoint point = space.mesh().map(cell, element.node_position(node));
    metric[node] = reference_metric(point, sigma(cell, point.position), weight);
  }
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
