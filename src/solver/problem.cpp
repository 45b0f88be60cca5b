#include "equipot/solver/problem.h"

#include "equipot/base/log.h"
#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/box_rule.h"
#include "equipot/linalg/lane_arithmetic.h"

namespace equipot {

Problem::Problem(Spaces& spaces, int degree, const Medium& medium, const SolverRequest& request)
    : space_(spaces.of_degree(degree)),
      medium_(medium),
      solver_(make_solver(spaces, degree, medium, request)) {
  if (space_.is_floating()) {
    weigh_boundary();
  }
}

void Problem::weigh_boundary() {
  const StageTimer timer("setup");
  const Mesh& mesh = space_.mesh();
  const Element& element = space_.element();
  Block<double> integrals(space_.local_size(), 1);
  std::vector<std::array<double, 4>> terms;
  std::vector<double> nodal;
  for (const BoundaryFace& face : mesh.boundary()) {
    const BoxRule rule(mesh, face.cell, CubeBox::of_face(element.cell().dimension, face.face),
                       element.degree() + 1);
    terms.clear();
    for (const QuadraturePoint& point : rule.points) {
      terms.push_back({point.weight, 0, 0, 0});
      area_ += point.weight;
    }
    nodal.assign(element.node_count(), 0.0);
    element.integrate(rule.grid, terms, nodal.data());
    for (int node = 0; node < element.node_count(); ++node) {
      integrals.data()[space_.nodes(face.cell)[node]] +=
          element.is_on_face(node, face.face) ? nodal[node] : 0;
    }
  }
  area_ = sum_over(mesh.comm(), area_);
  space_.condense(integrals);
  for (int node = 0; node < space_.owned(); ++node) {
    if (integrals.data()[node] != 0) {
      boundary_weights_.emplace_back(node, integrals.data()[node] / area_);
    }
  }
}

void Problem::solve(Block<double>& load, Block<double>& solution) {
  const StageTimer timer("solve");
  MPI_Comm comm = space_.mesh().comm();
  const int lanes = load.lanes();
  const std::size_t owned = static_cast<std::size_t>(space_.owned()) * lanes;
  space_.condense(load);
  if (space_.is_floating()) {
    const PerLane<double> net = sum_by_lane<double>(
        comm, owned, lanes, [b = load.data()](std::size_t i, int /*lane*/) { return b[i]; });
    for (const auto& [node, weight] : boundary_weights_) {
      for (int lane = 0; lane < lanes; ++lane) {
        load.row(node)[lane] -= weight * net[lane];
      }
    }
  }
  solution.reshape(space_.local_size(), lanes);
  std::fill(solution.row(space_.owned()), solution.row(space_.local_size()), 0.0);
  iterations_ = std::max(iterations_, solver_->solve(load.data(), solution.data(), lanes));
  if (space_.is_floating()) {
    std::vector<double> mean(lanes, 0.0);
    for (const auto& [node, weight] : boundary_weights_) {
      for (int lane = 0; lane < lanes; ++lane) {
        mean[lane] += weight * solution.row(node)[lane];
      }
    }
    sum_in_place(comm, mean);
    PerLane<double> shifts{};
    for (int k = 0; k < most_lanes; ++k) {
      shifts.at(k) = mean[k % lanes];
    }
    for_each_entry(owned, [shifts, x = solution.data()](std::size_t i, int k) { x[i] -= shifts[k]; });
  }
  space_.distribute(solution);
}

std::vector<double> Problem::response(const SparseRows<double>& loads) {
  const StageTimer timer("solve");
  if (auto direct = space_.is_floating() ? std::nullopt : solver_->response(loads)) {
    iterations_ = std::max(iterations_, 1);
    return std::move(*direct);
  }
  const std::size_t count = loads.rows();
  std::vector<double> readings(count * count);
  Block<double> load;
  Block<double> solution;
  Progress progress("loads", count);
  for (std::size_t first = 0; first < count; first += most_lanes) {
    const std::size_t used = std::min<std::size_t>(most_lanes, count - first);
    const int lanes = lanes_for(used);
    load.reset(space_.local_size(), lanes);
    for (std::size_t lane = 0; lane < used; ++lane) {
      for (int k = loads.starts[first + lane]; k < loads.starts[first + lane + 1]; ++k) {
        load.row(loads.columns[k])[lane] += loads.values[k];
      }
    }
    solve(load, solution);
    Block<double> values(count, lanes);
    kernels_for<double>(lanes).sparse(
        loads.view(),
        {{solution.data(), nullptr, space_.local_size()}, {values.data(), nullptr, 0}, nullptr, 0, 1, lanes});
    for (std::size_t k = 0; k < used * count; ++k) {
      readings[first * count + k] = values.row(k % count)[k / count];
    }
    progress.update(first + used);
  }
  sum_in_place(space_.mesh().comm(), readings);
  return readings;
}

}  // namespace equipot
