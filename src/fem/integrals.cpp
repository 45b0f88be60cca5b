#include "equipot/fem/integrals.h"

#include "equipot/base/parallel.h"

namespace equipot {

BoxRule rule_for(const Mesh& mesh, int cell, int face, int points_per_axis) {
  const int dimension = mesh.reference().dimension;
  return {mesh, cell, face == whole_cell ? CubeBox::whole(dimension) : CubeBox::of_face(dimension, face),
          points_per_axis};
}

void add_integral(const Space& space, int cell, int face,
                  const std::function<LoadTerm(const QuadraturePoint&)>& term, const Load& load) {
  EQUIPOT_ASSERT(load.size() == static_cast<std::size_t>(space.local_size()));
  const Element& element = space.element();
  const BoxRule rule = rule_for(space.mesh(), cell, face, element.degree() + 2);
  std::array<std::vector<std::array<double, 4>>, 2> terms;
  for (const QuadraturePoint& point : rule.points) {
    const auto [density, flux] = term(point);
    const auto [a, b, c] = point.mapped.inverse(element.cell().dimension);
    const std::array<Complex, 4> t{density * point.weight, dot(a, flux) * point.weight,
                                   dot(b, flux) * point.weight, dot(c, flux) * point.weight};
    terms[0].push_back({t[0].real(), t[1].real(), t[2].real(), t[3].real()});
    terms[1].push_back({t[0].imag(), t[1].imag(), t[2].imag(), t[3].imag()});
  }
  for (int part = 0; part < (load.is_complex() ? 2 : 1); ++part) {
    std::vector<double> nodal(element.node_count(), 0.0);
    element.integrate(rule.grid, terms[part], nodal.data());
    for (int node = 0; node < element.node_count(); ++node) {
      load.add(space.nodes(cell)[node], part == 0 ? Complex(nodal[node]) : Complex(0, nodal[node]));
    }
  }
}

std::vector<FieldValue<Complex>> read_field_values(const Space& space, std::vector<LocatedPoint> points,
                                                   const Block<double>& solution) {
  renumber(points, touched_items(points));
  const std::size_t count = points.size();
  const int parts = solution.lanes();
  EQUIPOT_ASSERT(parts <= 2);
  std::vector<double> numbers(4 * count * parts, 0.0);
  read_values(space, points, solution, numbers.data());
  read_gradients(space, points, solution, numbers.data() + count * parts);
  const auto at = [&](std::size_t row) { return complex_at(&numbers[row * parts], parts); };
  std::vector<FieldValue<Complex>> values;
  for (std::size_t k = 0; k < count; ++k) {
    values.push_back({at(k), {at(count + 3 * k), at(count + 3 * k + 1), at(count + 3 * k + 2)}});
  }
  return values;
}

double root_mean_square(const Space& space, const Block<double>& solution) {
  const double* end = solution.row(space.first_constrained());
  const double square = std::inner_product(solution.data(), end, solution.data(), 0.0);
  return std::sqrt(sum_over(space.mesh().comm(), square) /
                   sum_over(space.mesh().comm(), space.first_constrained()));
}

const SparseRows<double>& RuleSampler::table(int face, const BoxRule& rule) {
  const auto [place, is_new] = tables_.try_emplace(face);
  const Element& element = space_.element();
  std::vector<double> values(element.node_count());
  std::vector<Vec3> gradients(element.node_count());
  for (std::size_t k = 0; k < rule.points.size() && is_new; ++k) {
    element.evaluate(rule.points[k].xi, values.data(), gradients.data());
    for (int row = 0; row < 4; ++row) {
      for (int node = 0; node < element.node_count(); ++node) {
        place->second.add(node, row == 0 ? values[node] : gradients[node][row - 1]);
      }
      place->second.end_row();
    }
  }
  return place->second;
}

const std::vector<RuleSampler::Sample>& RuleSampler::on(int cell, int face) {
  const BoxRule rule = rule_for(space_.mesh(), cell, face, points_per_axis_);
  const int size = space_.element().node_count();
  const int parts = solution_.lanes();
  nodal_.reshape(size, parts);
  values_.reshape(4 * rule.points.size(), parts);
  for (int node = 0; node < size; ++node) {
    std::copy_n(solution_.row(space_.nodes(cell)[node]), parts, nodal_.row(node));
  }
  kernels_for<double>(parts).sparse(
      table(face, rule).view(),
      {{nodal_.data(), nullptr, size}, {values_.data(), nullptr, 0}, nullptr, 0, 1, parts});
  samples_.clear();
  for (const QuadraturePoint& point : rule.points) {
    const auto value = [&](std::size_t row) {
      return complex_at(values_.row(4 * samples_.size() + row), parts);
    };
    const auto [a, b, c] = point.mapped.inverse(space_.element().cell().dimension);
    samples_.push_back({point, {value(0), a * value(1) + b * value(2) + c * value(3)}});
  }
  return samples_;
}

}  // namespace equipot
