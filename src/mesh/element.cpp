#include "equipot/mesh/element.h"

#include <algorithm>

#include "equipot/mesh/quadrature.h"

namespace equipot {
namespace {
using AxisValues = std::array<double, Element::most_points_per_axis>;
using AxisTables = std::array<std::vector<AxisValues>, 3>;

/// The polynomials of each axis at a grid's points, and their derivatives.
std::array<AxisTables, 2> axis_tables(const Element& element,
                                      const std::array<std::vector<double>, 3>& grid) {
  std::array<AxisTables, 2> tables;
  auto& [value, slope] = tables;
  for (int axis = 0; axis < 3; ++axis) {
    value[axis].resize(grid[axis].size(), AxisValues{1});
    slope[axis].resize(grid[axis].size(), AxisValues{});
    for (std::size_t q = 0; q < grid[axis].size() && axis < element.cell().dimension; ++q) {
      element.evaluate_axis(grid[axis][q], value[axis][q].data(), slope[axis][q].data());
    }
  }
  return tables;
}
}  // namespace

std::array<Vec3, 3> MappedPoint::inverse(int dimension) const {
  const Vec3 third = dimension == 3 ? tangents[2] : cross(tangents[0], tangents[1]);
  const std::array<Vec3, 3> rows = MappedPoint{position, {tangents[0], tangents[1], third}}.cofactors();
  const double scale = 1 / dot(rows[0], tangents[0]);
  return {rows[0] * scale, rows[1] * scale, rows[2] * scale};
}

Vec3 ReferenceCell::center() const {
  const double middle = shape == CellShape::cube ? 0.5 : 1.0 / (dimension + 1);
  return {middle, middle, dimension == 3 ? middle : 0};
}

Vec3 ReferenceCell::clamp(Vec3 xi) const {
  for (int axis = 0; axis < 3; ++axis) {
    xi[axis] = std::clamp(xi[axis], 0.0, axis < dimension ? 1.0 : 0.0);
  }
  const double sum = xi[0] + xi[1] + xi[2];
  return shape == CellShape::simplex && sum > 1 ? xi / sum : xi;
}

MappedPoint ReferenceCell::from_cube(const Vec3& u) const {
  if (shape == CellShape::cube) {
    return {u, {Vec3(1, 0, 0), Vec3(0, 1, 0), Vec3(0, 0, 1)}};
  }
  const double b = 1 - u[1];
  const double c = 1 - u[2];
  return {
      {u[0] * b * c, u[1] * c, u[2]},
      {Vec3(b * c, 0, 0), Vec3(-u[0] * c, c, 0), dimension == 3 ? Vec3(-u[0] * b, -u[1], 1) : Vec3(0, 0, 1)}};
}

Element::Element(ReferenceCell cell, int degree) : cell_(cell), degree_(degree) {
  const bool cube = cell.shape == CellShape::cube;
  for (int k = 0; k <= (cell.dimension == 3 ? degree : 0); ++k) {
    for (int j = 0; j <= degree; ++j) {
      for (int i = 0; i <= (cube ? degree : degree - j - k); ++i) {
        indices_.push_back({i, j, k});
      }
    }
  }
  for (int i = 0; i <= degree; ++i) {
    axis_points_.push_back(cube ? lobatto_rule(degree + 1).points[i] : static_cast<double>(i) / degree);
  }
  for (const double own : axis_points_) {
    double product = 1;
    for (const double other : axis_points_) {
      product *= other == own ? 1 : own - other;
    }
    axis_scales_.push_back(1 / product);
  }
}

Vec3 Element::node_position(int node) const {
  const auto& [i, j, k] = indices_[node];
  return {axis_points_[i], axis_points_[j], axis_points_[k]};
}

bool Element::is_on_face(int node, int face) const {
  const std::array<int, 3>& index = indices_[node];
  if (face % 2 == 0) {
    return index[face / 2] == 0;
  }
  return (cell_.shape == CellShape::cube ? index[face / 2] : index[0] + index[1] + index[2]) == degree_;
}

// Polynomial i is the product of the factors before i and those after it; both run as recurrences.
void Element::evaluate_axis(double x, double* values, double* derivatives) const {
  double product = 1;
  double slope = 0;
  for (int i = 0; i <= degree_; ++i) {
    values[i] = product;
    derivatives[i] = slope;
    slope = slope * (x - axis_points_[i]) + product;
    product *= x - axis_points_[i];
  }
  product = 1;
  slope = 0;
  for (int i = degree_; i >= 0; --i) {
    derivatives[i] = (derivatives[i] * product + values[i] * slope) * axis_scales_[i];
    values[i] *= product * axis_scales_[i];
    slope = slope * (x - axis_points_[i]) + product;
    product *= x - axis_points_[i];
  }
}

void Element::evaluate(const Vec3& xi, double* values, Vec3* gradients) const {
  if (cell_.shape == CellShape::simplex) {
    evaluate_simplex(xi, values, gradients);
    return;
  }
  std::array<AxisValues, 3> value{{{1}, {1}, {1}}};
  std::array<AxisValues, 3> slope{};
  for (int axis = 0; axis < cell_.dimension; ++axis) {
    evaluate_axis(xi[axis], value[axis].data(), slope[axis].data());
  }
  int node = 0;
  for (int k = 0; k <= (cell_.dimension == 3 ? degree_ : 0); ++k) {
    for (int j = 0; j <= degree_; ++j) {
      const Vec3 rest(value[1][j] * value[2][k], slope[1][j] * value[2][k], value[1][j] * slope[2][k]);
      for (int i = 0; i <= degree_; ++i, ++node) {
        values[node] = value[0][i] * rest[0];
        if (gradients != nullptr) {
          gradients[node] = {slope[0][i] * rest[0], value[0][i] * rest[1], value[0][i] * rest[2]};
        }
      }
    }
  }
}

// Silvester's form: the product over the barycentric coordinates l of binomial(degree * l, index).
void Element::evaluate_simplex(const Vec3& xi, double* values, Vec3* gradients) const {
  const std::array<double, 4> barycentric{xi[0], xi[1], xi[2], 1 - xi[0] - xi[1] - xi[2]};
  std::array<AxisValues, 4> value{{{1}, {1}, {1}, {1}}};
  std::array<AxisValues, 4> slope{};
  for (int b = 0; b < 4; ++b) {
    for (int m = 1; m <= degree_; ++m) {
      const double factor = (degree_ * barycentric[b] - (m - 1)) / m;
      slope[b][m] = slope[b][m - 1] * factor + value[b][m - 1] * degree_ / m;
      value[b][m] = value[b][m - 1] * factor;
    }
  }
  for (int node = 0; node < node_count(); ++node) {
    const auto& [i, j, k] = indices_[node];
    const int l = degree_ - i - j - k;
    const double product = value[0][i] * value[1][j] * value[2][k];
    values[node] = product * value[3][l];
    if (gradients != nullptr) {
      const double last = product * slope[3][l];
      gradients[node] = {
          slope[0][i] * value[1][j] * value[2][k] * value[3][l] - last,
          value[0][i] * slope[1][j] * value[2][k] * value[3][l] - last,
          cell_.dimension == 3 ? value[0][i] * value[1][j] * slope[2][k] * value[3][l] - last : 0};
    }
  }
}

// Sum factorisation: one axis at a time.
void Element::integrate(const std::array<std::vector<double>, 3>& grid,
                        const std::vector<std::array<double, 4>>& terms, double* result) const {
  if (cell_.shape == CellShape::simplex) {
    integrate_simplex(grid, terms, result);
    return;
  }
  const auto [value, slope] = axis_tables(*this, grid);
  const int n = degree_ + 1;
  const std::array<double, 4>* term = terms.data();
  for (std::size_t c = 0; c < grid[2].size(); ++c) {
    std::array<AxisValues, most_points_per_axis> plane{};
    std::array<AxisValues, most_points_per_axis> plane_z{};
    for (std::size_t b = 0; b < grid[1].size(); ++b) {
      AxisValues line{};
      AxisValues line_y{};
      AxisValues line_z{};
      for (std::size_t a = 0; a < grid[0].size(); ++a, ++term) {
        for (int i = 0; i < n; ++i) {
          line[i] += (*term)[0] * value[0][a][i] + (*term)[1] * slope[0][a][i];
          line_y[i] += (*term)[2] * value[0][a][i];
          line_z[i] += (*term)[3] * value[0][a][i];
        }
      }
      for (int j = 0; j < n; ++j) {
        for (int i = 0; i < n; ++i) {
          plane[j][i] += line[i] * value[1][b][j] + line_y[i] * slope[1][b][j];
          plane_z[j][i] += line_z[i] * value[1][b][j];
        }
      }
    }
    for (int node = 0; node < node_count(); ++node) {
      const auto& [i, j, k] = indices_[node];
      result[node] += plane[j][i] * value[2][c][k] + plane_z[j][i] * slope[2][c][k];
    }
  }
}

std::vector<Vec3> Element::gradients_on(const std::array<std::vector<double>, 3>& grid,
                                        const double* nodal) const {
  const auto [value, slope] = axis_tables(*this, grid);
  const int n = degree_ + 1;
  std::vector<Vec3> gradients;
  gradients.reserve(grid[0].size() * grid[1].size() * grid[2].size());
  for (std::size_t c = 0; c < grid[2].size(); ++c) {
    std::array<AxisValues, most_points_per_axis> plane{};
    std::array<AxisValues, most_points_per_axis> plane_z{};
    for (int node = 0; node < node_count(); ++node) {
      const auto& [i, j, k] = indices_[node];
      plane[j][i] += nodal[node] * value[2][c][k];
      plane_z[j][i] += nodal[node] * slope[2][c][k];
    }
    for (std::size_t b = 0; b < grid[1].size(); ++b) {
      std::array<Vec3, most_points_per_axis> line{};
      for (int k = 0; k < n * n; ++k) {
        const int j = k / n;
        const int i = k % n;
        line[i] = line[i] + Vec3(plane[j][i] * value[1][b][j], plane[j][i] * slope[1][b][j],
                                 plane_z[j][i] * value[1][b][j]);
      }
      for (std::size_t a = 0; a < grid[0].size(); ++a) {
        Vec3& sum = gradients.emplace_back();
        for (int i = 0; i < n; ++i) {
          sum = sum +
                Vec3(line[i][0] * slope[0][a][i], line[i][1] * value[0][a][i], line[i][2] * value[0][a][i]);
        }
      }
    }
  }
  return gradients;
}

void Element::integrate_simplex(const std::array<std::vector<double>, 3>& grid,
                                const std::vector<std::array<double, 4>>& terms, double* result) const {
  std::vector<double> values(node_count());
  std::vector<Vec3> gradients(node_count());
  auto term = terms.begin();
  for (const double c : grid[2]) {
    for (const double b : grid[1]) {
      for (const double a : grid[0]) {
        evaluate_simplex(cell_.from_cube({a, b, c}).position, values.data(), gradients.data());
        const auto& [scalar, x, y, z] = *term++;
        for (int node = 0; node < node_count(); ++node) {
          result[node] += scalar * values[node] + dot(Vec3(x, y, z), gradients[node]);
        }
      }
    }
  }
}

}  // namespace equipot
