// The stiffness matrix of one cell at a time.
#pragma once

#include <optional>
#include <vector>

#include "equipot/fem/medium.h"
#include "equipot/fem/space.h"

namespace equipot {

class CellMatrix {
 public:
  CellMatrix(const Space& space, Coefficient sigma);

  /// On the cell's coupled_nodes(), row by row; valid until the next call.
  const std::vector<double>& of(int cell);

 private:
  struct SimplexPoint {
    Vec3 xi;
    double weight = 0;
    std::vector<Vec3> gradients;
  };

  std::optional<Tensor> uniform_metric(int cell) const;

  const Space& space_;
  Coefficient sigma_;
  std::vector<double> derivative_;
  std::vector<SimplexPoint> simplex_points_;
  std::vector<Tensor> uniform_parts_;  // What each entry of a uniform metric gives to a simplex's matrix.
  std::vector<Tensor> metric_;
  std::vector<double> matrix_;
};

}  // namespace equipot
