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
  std::vector<std::vector<double>> nodal(lanes, std::vector<double>(element.node_count()));
  std::vector<std::vector<Vec3>> slopes(lanes);
  std::vector<double> gradients(3 * static_cast<std::size_t>(lanes));
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    for (int k = 0; k < lanes * element.node_count(); ++k) {
      nodal[k % lanes][k / lanes] = solution.row(space.nodes(cell)[k / lanes])[k % lanes];
    }
    for (const BoxRule& rule : rules_within(mesh, cell, CubeBox::whole(dimension), element.degree() + 1)) {
      for (int lane = 0; lane < lanes; ++lane) {
        slopes[lane] = element.gradients_on(rule.grid, nodal[lane].data());
      }
      for (std::size_t k = 0; k < rule.points.size(); ++k) {
        const auto [a, b, c] = rule.points[k].mapped.inverse(dimension);
        for (int lane = 0; lane < lanes; ++lane) {
          const Vec3 gradient = a * slopes[lane][k][0] + b * slopes[lane][k][1] + c * slopes[lane][k][2];
          for (int axis = 0; axis < 3; ++axis) {
            gradients[axis * lanes + lane] = gradient[axis];
          }
        }
        visit(cell, rule.points[k], gradients.data());
      }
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
