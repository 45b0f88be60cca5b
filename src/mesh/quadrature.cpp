#include "equipot/mesh/quadrature.h"

#include <deal.II/base/quadrature_lib.h>

#include <map>

namespace equipot {
namespace {
template <typename Quadrature>
const Rule& cached_rule(int points) {
  static std::map<int, Rule> rules;
  Rule& rule = rules[points];
  if (rule.points.empty()) {
    const Quadrature quadrature(points);
    rule.weights = quadrature.get_weights();
    for (const auto& point : quadrature.get_points()) {
      rule.points.push_back(point[0]);
    }
  }
  return rule;
}
}  // namespace

const Rule& gauss_legendre(int points) {
  return cached_rule<dealii::QGauss<1>>(points);
}

const Rule& lobatto_rule(int points) {
  return cached_rule<dealii::QGaussLobatto<1>>(points);
}

}  // namespace equipot
