#include "equipot/fem/cell_matrix.h"

#include <algorithm>
#include <utility>

#include "equipot/fem/metric.h"
#include "equipot/fem/plane_cut_matrix.h"

namespace equipot {
namespace {

/// With the nodes as quadrature points, a point couples only the lines of nodes that pass through it.
void add_cube_stiffness(const Element& element, const std::vector<double>& derivative,
                        const std::vector<Tensor>& metric, int row_length, std::vector<double>& matrix) {
  const int n = element.degree() + 1;
  const int size = element.node_count();
  const std::array<int, 3> strides{1, n, n * n};
  for (int point = 0; point < size; ++point) {
    const Tensor& g = metric[point];
    const std::array<Vec3, 3> entries{Vec3(g.xx, g.xy, g.xz), Vec3(g.xy, g.yy, g.yz), Vec3(g.xz, g.yz, g.zz)};
    const std::array<int, 3>& at = element.node_index(point);
    for (int a = 0; a < element.cell().dimension; ++a) {
      for (int b = 0; b < element.cell().dimension; ++b) {
        // Rounding must not fill the matrix of an orthogonal cell.
        constexpr double rounding_squared = 1e-28;
        if (entries[a][b] * entries[a][b] <= rounding_squared * entries[a][a] * entries[b][b]) {
          continue;
        }
        for (int i = 0; i < n; ++i) {
          double* row = &matrix[(point + (i - at[a]) * strides[a]) * row_length + point - at[b] * strides[b]];
          for (int j = 0; j < n; ++j, row += strides[b]) {
            *row += derivative[at[a] * n + i] * entries[a][b] * derivative[at[b] * n + j];
          }
        }
      }
    }
  }
}

}  // namespace

CellMatrix::CellMatrix(const Space& space, Coefficient sigma) : space_(space), sigma_(std::move(sigma)) {
  const Element& element = space.element();
  if (element.cell().shape == CellShape::cube) {
    derivative_ = derivative_matrix(element);
    return;
  }
  std::vector<double> values(element.node_count());
  for (const auto& [xi, weight] : stiffness_rule(element)) {
    SimplexPoint& added = simplex_points_.emplace_back();
    added = {xi, weight, std::vector<Vec3>(values.size())};
    element.evaluate(xi, values.data(), added.gradients.data());
  }
  const std::size_t size = values.size();
  uniform_parts_.resize(size * size);
  for (const SimplexPoint& point : simplex_points_) {
    for (std::size_t entry = 0; entry < size * size; ++entry) {
      const Vec3 a = point.gradients[entry / size] * point.weight;
      const Vec3& b = point.gradients[entry % size];
      Tensor& sum = uniform_parts_[entry];
      sum = {sum.xx + a[0] * b[0],
             sum.yy + a[1] * b[1],
             sum.zz + a[2] * b[2],
             sum.xy + a[0] * b[1] + a[1] * b[0],
             sum.xz + a[0] * b[2] + a[2] * b[0],
             sum.yz + a[1] * b[2] + a[2] * b[1]};
    }
  }
}

// Straight cells of one conductivity give the very same numbers at their centre and all their vertices.
std::optional<Tensor> CellMatrix::uniform_metric(int cell) const {
  const auto metric_at = [&](const Vec3& xi) {
    const MappedPoint mapped = space_.mesh().map(cell, xi);
    return reference_metric(mapped, sigma_(cell, mapped.position), 1);
  };
  const auto entries = [](const Tensor& t) { return std::array{t.xx, t.yy, t.zz, t.xy, t.xz, t.yz}; };
  const ReferenceCell& reference = space_.element().cell();
  const Tensor central = metric_at(reference.center());
  for (int vertex = 0; vertex <= reference.dimension; ++vertex) {
    if (entries(metric_at(Vec3(vertex == 1, vertex == 2, vertex == 3))) != entries(central)) {
      return std::nullopt;
    }
  }
  return central;
}

const std::vector<double>& CellMatrix::of(int cell) {
  const std::size_t size = space_.coupled_nodes(cell);
  matrix_.assign(size * size, 0.0);
  if (space_.element().cell().shape == CellShape::cube) {
    nodal_metric(space_, sigma_, cell, metric_);
    add_cube_stiffness(space_.element(), derivative_, metric_, static_cast<int>(size), matrix_);
    if (!space_.mesh().plane_cut(cell).is_whole()) {
      // A thin cut cell hardly constrains its nodes. A trace of the whole cell's stiffness keeps them in
      // bounds.
      constexpr double trace = 1e-9;
      for (double& entry : matrix_) {
        entry *= trace;
      }
      add_plane_cut_stiffness(space_.mesh(), space_.element(), sigma_, cell, matrix_);
    }
  } else if (const std::optional<Tensor> uniform = uniform_metric(cell)) {
    std::transform(uniform_parts_.begin(), uniform_parts_.end(), matrix_.begin(),
                   [&g = *uniform](const Tensor& t) {
                     return g.xx * t.xx + g.yy * t.yy + g.zz * t.zz + g.xy * t.xy + g.xz * t.xz + g.yz * t.yz;
                   });
    return matrix_;
  }
  for (const SimplexPoint& point : simplex_points_) {
    const MappedPoint mapped = space_.mesh().map(cell, point.xi);
    const Tensor metric = reference_metric(mapped, sigma_(cell, mapped.position), point.weight);
    for (std::size_t i = 0; i < size; ++i) {
      const Vec3 flux = metric * point.gradients[i];
      for (std::size_t j = 0; j <= i; ++j) {
        matrix_[i * size + j] += dot(flux, point.gradients[j]);
      }
    }
  }
  for (std::size_t i = 0; i < size && !simplex_points_.empty(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      matrix_[j * size + i] = matrix_[i * size + j];
    }
  }
  return matrix_;
}

}  // namespace equipot
