#include "equipot/base/gauss.h"

#include <gsl/gsl_integration.h>

#include <map>
#include <memory>

namespace equipot {

const Rule& gauss_legendre(int points) {
  static std::map<int, Rule> rules;
  Rule& rule = rules[points];
  if (rule.points.empty()) {
    const std::unique_ptr<gsl_integration_fixed_workspace, void (*)(gsl_integration_fixed_workspace*)> table(
        gsl_integration_fixed_alloc(gsl_integration_fixed_legendre, points, 0, 1, 0, 0),
        gsl_integration_fixed_free);
    const double* nodes = gsl_integration_fixed_nodes(table.get());
    const double* weights = gsl_integration_fixed_weights(table.get());
    rule = {{nodes, nodes + points}, {weights, weights + points}};
  }
  return rule;
}

}  // namespace equipot
