#include "equipot/fem/power.h"

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"

namespace equipot {

void for_each_gradient(const Space& space, const Block<double>& solution,
                       const std::function<void(int, const QuadraturePoint&, const double*)>& visit) {
  const StageTimer timer("evaluation");
  const Mesh& mesh = space.mesh();
  const Element& element = space.element();
  const int dimension = element.cell().dimension;
  const int lanes = solution.lanes();
  // The kernels' lanes take as many cells as fit.
  const int group = most_lanes / lanes;
  SparseRows<double> derivatives;
  Block<double> nodal(element.node_count(), most_lanes);
  Block<double> reference;
  std::vector<double> gradients(3 * static_cast<std::size_t>(lanes));
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    const BoxRule rule(mesh, cell, CubeBox::whole(dimension), element.degree() + 1);
    for (std::size_t k = 0; k < 3 * rule.points.size() && cell == 0; ++k) {
      std::vector<double> values(element.node_count());
      std::vector<Vec3> slopes(element.node_count());
      element.evaluate(rule.points[k / 3].xi, values.data(), slopes.data());
      for (int node = 0; node < element.node_count(); ++node) {
        derivatives.add(node, slopes[node][static_cast<int>(k % 3)]);
      }
      derivatives.end_row();
    }
    if (cell % group == 0) {
      for (int k = 0; k < std::min(group, mesh.cell_count() - cell); ++k) {
        for (int node = 0; node < element.node_count(); ++node) {
          std::copy_n(solution.row(space.nodes(cell + k)[node]), lanes, nodal.row(node) + k * lanes);
        }
      }
      reference.reshape(derivatives.rows(), most_lanes);
      kernels_for<double>(most_lanes)
          .sparse(derivatives.view(), {{nodal.data(), nullptr, element.node_count()},
                                       {reference.data(), nullptr, 0},
                                       nullptr,
                                       0,
                                       1,
                                       most_lanes});
    }
    for (std::size_t k = 0; k < rule.points.size(); ++k) {
      const auto [a, b, c] = rule.points[k].mapped.inverse(dimension);
      const double* slopes = reference.row(3 * k) + cell % group * lanes;
      for (int lane = 0; lane < lanes; ++lane) {
        const Vec3 gradient =
            a * slopes[lane] + b * slopes[most_lanes + lane] + c * slopes[2 * most_lanes + lane];
        for (int axis = 0; axis < 3; ++axis) {
          gradients[axis * lanes + lane] = gradient[axis];
        }
      }
      visit(cell, rule.points[k], gradients.data());
    }
  }
}

double dissipated_power(const Space& space, const Coefficient& sigma, const Block<double>& solution) {
  const std::size_t lanes = solution.lanes();
  double power = 0;
  for_each_gradient(space, solution, [&](int cell, const QuadraturePoint& point, const double* gradients) {
    const Vec3 gradient(gradients[0], gradients[lanes], gradients[2 * lanes]);
    power += point.weight * dot(gradient, sigma(cell, point.mapped.position) * gradient);
  });
  return sum_over(space.mesh().comm(), power);
}

}  // namespace equipot
