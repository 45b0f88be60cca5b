#include "equipot/base/gauss.h"

#include <gsl/gsl_integration.h>

#include <map>
#include <memory>

namespace equipot {

const Rule& gauss_legendre(int points) {
  return gauss_jacobi(points, 0);
}

const Rule& gauss_jacobi(int points, int power) {
  static std::map<std::pair<int, int>, Rule> rules;
  Rule& rule = rules[{points, power}];
  if (rule.points.empty()) {
    const std::unique_ptr<gsl_integration_fixed_workspace, void (*)(gsl_integration_fixed_workspace*)> table(
        gsl_integration_fixed_alloc(
            power == 0 ? gsl_integration_fixed_legendre : gsl_integration_fixed_jacobi, points, 0, 1, power,
            0),
        gsl_integration_fixed_free);
    const double* nodes = gsl_integration_fixed_nodes(table.get());
    const double* weights = gsl_integration_fixed_weights(table.get());
    rule = {{nodes, nodes + points}, {weights, weights + points}};
  }
  return rule;
}

}  // namespace equipot
