#include "equipot/mesh/quadrature.h"

#include <deal.II/base/quadrature_lib.h>

#include <map>

namespace equipot {

const Rule& lobatto_rule(int points) {
  static std::map<int, Rule> rules;
  Rule& rule = rules[points];
  if (rule.points.empty()) {
    const dealii::QGaussLobatto<1> quadrature(points);
    rule.weights = quadrature.get_weights();
    for (const auto& point : quadrature.get_points()) {
      rule.points.push_back(point[0]);
    }
  }
  return rule;
}

}  // namespace equipot
