// Gauss-Legendre rules on [0, 1].
#pragma once

#include <vector>

namespace equipot {

struct Rule {
  std::vector<double> points, weights;
};

const Rule& gauss_legendre(int points);

}  // namespace equipot
