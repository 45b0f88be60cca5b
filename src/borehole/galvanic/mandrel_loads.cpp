#include "equipot/borehole/galvanic/mandrel_loads.h"

#include <map>

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/box_rule.h"

namespace equipot {
namespace {

/// Points x the given nodes: the shape functions times the points' weights.
Eigen::MatrixXd weighted_shapes(const Element& element, const BoxRule& rule, const std::vector<int>& nodes) {
  Eigen::MatrixXd shapes(rule.points.size(), nodes.size());
  std::vector<double> values(element.node_count());
  for (Eigen::Index point = 0; point < shapes.rows(); ++point) {
    element.evaluate(rule.points[point].xi, values.data(), nullptr);
    for (Eigen::Index k = 0; k < shapes.cols(); ++k) {
      shapes(point, k) = rule.points[point].weight * values[nodes[k]];
    }
  }
  return shapes;
}

}  // namespace

MandrelLoads::MandrelLoads(const Space& space, const BoreholeGrid& grid, const Splines& splines,
                           int spline_count, const AngularModes& modes, int mode_count)
    : space_(space), share_(grid.symmetry == Symmetry::mirror ? 0.5 : 1) {
  const StageTimer timer("sources");
  const Mesh& mesh = space.mesh();
  const Element& element = space.element();
  std::vector<std::map<int, double>> rows(static_cast<std::size_t>(spline_count) * mode_count);
  std::vector<double> currents(rows.size(), 0.0);
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    const int face = mandrel_face(grid, mesh, cell);
    if (face < 0 || !mesh.plane_cut(cell).is_first()) {
      continue;
    }
    const BoxRule rule(mesh, cell, CubeBox::of_face(element.cell().dimension, face),
                       3 * element.degree() + 4);
    std::vector<int> nodes;
    for (int node = 0; node < element.node_count(); ++node) {
      if (element.is_on_face(node, face)) {
        nodes.push_back(node);
      }
    }
    const Eigen::MatrixXd shapes = weighted_shapes(element, rule, nodes);
    std::map<int, Eigen::MatrixXd> densities;  // By spline: modes x points.
    for (Eigen::Index point = 0; point < shapes.rows(); ++point) {
      const Vec3& x = rule.points[point].mapped.position;
      const double angle = std::atan2(x[1] - grid.tool_y, x[0] - grid.tool_x);
      const int first = splines.first_at(x[2]);
      for (int spline = std::max(first, 0); spline < std::min(first + 4, spline_count); ++spline) {
        Eigen::MatrixXd& density =
            densities.try_emplace(spline, Eigen::MatrixXd::Zero(mode_count, shapes.rows())).first->second;
        for (int mode = 0; mode < mode_count; ++mode) {
          density(mode, point) =
              splines.value(spline, x[2]) * modes.value(mode, angle) / (2 * pi * grid.core_radius);
        }
      }
    }
    for (const auto& [spline, density] : densities) {
      const Eigen::MatrixXd nodal = density * shapes;
      for (int mode = 0; mode < mode_count; ++mode) {
        const int function = mode * spline_count + spline;
        currents[function] += nodal.row(mode).sum() / share_;
        for (Eigen::Index k = 0; k < nodal.cols(); ++k) {
          rows[function][space.nodes(cell)[nodes[k]]] += nodal(mode, k);
        }
      }
    }
  }
  // The quadrature does not know the splines' knots, so their currents are made exact: 1 for the even mode,
  // and 0 for the others. Else those would read a part of the mandrel's potential, beside which the
  // differences that focus a tool are tiny.
  sum_in_place(mesh.comm(), currents);
  for (std::size_t function = 0; function < rows.size(); ++function) {
    const std::size_t even = function % spline_count;
    const double leak = function == even ? 0 : currents[function] / currents[even];
    for (const auto& [node, weight] : rows[function]) {
      weights_.add(node, (weight - leak * rows[even].at(node)) / currents[even]);
    }
    weights_.end_row();
  }
}

Eigen::MatrixXd MandrelLoads::response(Problem& problem) const {
  return Eigen::MatrixXd::Map(problem.response(weights_).data(), size(), size()) / share_;
}

Block<double> MandrelLoads::solve(Problem& problem, const Eigen::VectorXd& coefficients) const {
  EQUIPOT_ASSERT(&problem.space() == &space_ && coefficients.size() == size());
  return problem.solve_one([&](const Load& load) {
    for (int function = 0; function < size(); ++function) {
      load.add_row(weights_, function, coefficients[function]);
    }
  });
}

}  // namespace equipot
