// Gauss-Legendre rules on [0, 1].
#pragma once

#include <vector>

namespace equipot {

struct Rule {
  std::vector<double> points, weights;
};

const Rule& gauss_legendre(int points);

/// For the weight function (1 - x)^power, which the weights include.
const Rule& gauss_jacobi(int points, int power);

}  // namespace equipot
