#include "equipot/exact/quadrature.h"

#include <algorithm>

#include "equipot/base/gauss.h"
#include "equipot/base/vector.h"

namespace equipot {

QuadratureRule gauss_rule(int count) {
  const Rule& gauss = gauss_legendre(count);
  QuadratureRule rule(count);
  std::transform(gauss.points.begin(), gauss.points.end(), gauss.weights.begin(), rule.begin(),
                 [](double x, double weight) {
                   return QuadratureNode{x, weight};
                 });
  return rule;
}

double fade(double fraction, double steepness) {
  return 0.5 * std::erfc(steepness * (fraction - 0.5));
}

// Panels are even in log k up to the first period, since a strong contrast puts features at tiny k. Then
// each panel is one period.
QuadratureRule wavenumber_rule(double distance, double decay_length, Fineness fineness) {
  const bool fine = fineness == Fineness::fine;
  const QuadratureRule gauss = gauss_rule(fine ? 14 : 12);
  const int periods = fine ? 28 : 24;
  const int graded_panels = fine ? 38 : 36;
  const double log_width = std::log(3.0);
  const double knee = 1 / std::max(distance / (2 * pi), decay_length / 50);

  QuadratureRule rule;
  for (int panel = 0; panel < graded_panels; ++panel) {
    for (const auto& [x, weight] : gauss) {
      const double k = knee * std::exp(-(panel + x) * log_width);
      rule.push_back({k, weight * log_width * k});
    }
  }
  const double smallest = knee * std::exp(-graded_panels * log_width);
  rule.push_back({smallest / 2, smallest});
  for (int panel = 0; panel < periods && (panel + 1) * knee * decay_length < 49; ++panel) {
    for (const auto& [x, weight] : gauss) {
      rule.push_back({(panel + 1 + x) * knee, weight * knee * fade((panel + x) / periods)});
    }
  }
  return rule;
}

}  // namespace equipot
