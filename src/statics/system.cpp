// The potential is w + a . x, with the gradient a of the applied field. Every conductor is a fixed surface of
// the finite-element problem. One solve for each gives their matrix, and that the potentials of those that
// float.
#include "equipot/statics/system.h"

#include <algorithm>

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/integrals.h"
#include "equipot/fem/probes.h"
#include "equipot/fem/reactions.h"
#include "equipot/linalg/dense.h"

namespace equipot {
namespace {

class StaticsSolver {
 public:
  StaticsSolver(MeshedStatics& meshed, const StaticsMedium& materials, int degree,
                const SolverRequest& request)
      : meshed_(meshed),
        statics_(meshed.statics),
        materials_(materials),
        medium_(materials.on(*meshed.mesh)),
        problem_(meshed.spaces, degree, medium_, request),
        space_(problem_.space()),
        parts_(medium_.parts()),
        count_(statics_.conductors.size()),
        vacuum_(vocabulary(statics_.physics).vacuum) {}

  StaticsSolution solve() && {
    assemble_sources();
    find_matrix();
    for (const Conductor& conductor : statics_.conductors) {
      result_.potentials.emplace_back(conductor.potential.value_or(0));
    }
    solve_with_sources();
    if (find_floating_potentials()) {
      solve_with_sources();
    }
    if (!statics_.is_grounded() && count_ > 0) {
      remove_boundary_mean();
    }
    result_.space = &space_;
    result_.iterations = problem_.iterations();
    return std::move(result_);
  }

 private:
  // Beyond the horizon the applied field has no sources, and only its flux through the horizon remains.
  void assemble_sources() {
    const StageTimer timer("sources");
    const Mesh& mesh = space_.mesh();
    const Vector3<Complex> applied = statics_.applied_gradient * Complex(1);
    const bool is_applied = norm(statics_.applied_gradient) > 0;
    sources_.reset(space_.local_size(), parts_);
    for (int cell = 0; cell < mesh.cell_count(); ++cell) {
      const int region = mesh.material(cell);
      const std::vector<Formula>& densities = statics_.regions[region].densities;
      const Vector3<Complex> flux = materials_.impressed(region) - materials_.times(region, applied);
      if (!statics_.is_far(region) &&
          (is_applied || !densities.empty() || norm(materials_.impressed(region)) > 0)) {
        const auto term = [&](const QuadraturePoint& point) {
          return LoadTerm{formulas_.sum(densities, point.mapped.position) / vacuum_, flux};
        };
        add_integral(space_, cell, whole_cell, term, sources_);
      }
    }
    for (const SurfaceFace& face : meshed_.base.faces) {
      const auto through_horizon = [&](const QuadraturePoint& point) {
        return LoadTerm{dot(materials_.times(face.beyond, applied), point.normal), {}};
      };
      const auto from_surface = [&](const QuadraturePoint& point) {
        const double density =
            formulas_.sum(statics_.surfaces[face.surface].densities, point.mapped.position);
        return LoadTerm{face.share() * density / vacuum_, {}};
      };
      if (face.surface == statics_.horizon()) {
        add_integral(space_, face.cell, face.face, through_horizon, sources_);
      } else if (face.surface < statics_.horizon() && !statics_.surfaces[face.surface].densities.empty()) {
        add_integral(space_, face.cell, face.face, from_surface, sources_);
      }
    }
    for (const LocatedPoint& point : meshed_.monopoles) {
      add_point_load(space_, point, statics_.monopoles[point.index].total / vacuum_, {}, 0, sources_);
    }
  }

  /// Calls visit(node, surface, position) for the fixed nodes that are not at infinity.
  template <typename Visit>
  void for_fixed_nodes(const Visit& visit) const {
    int node = space_.first_fixed();
    for (const auto& [position, id] : space_.fixed_nodes()) {
      if (id < statics_.horizon()) {
        visit(node, statics_.surfaces[id], position);
      }
      ++node;
    }
  }

  /// The sources, or none, less the operator times the values.
  Block<double> residual(const Block<double>& values, bool has_sources) const {
    const StageTimer timer("sources");
    Block<double> load(values.rows(), values.lanes());
    std::copy_n(sources_.data(), has_sources ? sources_.size() : 0, load.data());
    subtract_reactions(space_, medium_.real, values, load);
    if (medium_.is_complex()) {
      Block<double> turned(values.rows(), values.lanes());
      for (std::size_t k = 0; k < values.size(); k += 2) {
        turned.data()[k] = -values.data()[k + 1];
        turned.data()[k + 1] = values.data()[k];
      }
      subtract_reactions(space_, medium_.combination(0, 1), turned, load);
    }
    return load;
  }

  /// Completes values on the fixed nodes to a solution. Returns the conductors' totals, [conductor * lanes +
  /// lane], and after them the first solution's gross total.
  std::vector<double> complete(Block<double>& values, bool has_sources) {
    const std::size_t lanes = values.lanes();
    space_.distribute(values);
    Block<double> load = residual(values, has_sources);
    Block<double> change;
    problem_.solve(load, change);
    std::transform(values.data(), values.data() + values.size(), change.data(), values.data(), std::plus<>());
    std::vector<double> totals(count_ * lanes + 1, 0.0);
    if (count_ > 0) {
      load = residual(values, has_sources);
      space_.condense(load);
      for_fixed_nodes([&](int node, const NamedSurface& surface, const Vec3& /*position*/) {
        totals.back() += vacuum_ * std::abs(lane_value(load.row(node), parts_));
        for (std::size_t lane = 0; lane < lanes && surface.conductor >= 0; ++lane) {
          totals[surface.conductor * lanes + lane] -= vacuum_ * load.row(node)[lane];
        }
      });
    }
    sum_in_place(space_.mesh().comm(), totals);
    return totals;
  }

  void find_matrix() {
    result_.matrix.resize(count_ * count_);
    for (std::size_t first = 0; first < count_; first += most_lanes / parts_) {
      const std::size_t columns = std::min<std::size_t>(most_lanes / parts_, count_ - first);
      Block<double> values(space_.local_size(), lanes_for(columns * parts_));
      for_fixed_nodes([&](int node, const NamedSurface& surface, const Vec3& /*position*/) {
        if (const std::size_t column = surface.conductor - first;
            surface.conductor >= 0 && column < columns) {
          values.row(node)[column * parts_] = 1;
        }
      });
      const std::vector<double> totals = complete(values, false);
      for (std::size_t row = 0; row < count_; ++row) {
        for (std::size_t column = 0; column < columns; ++column) {
          result_.matrix[row * count_ + first + column] =
              lane_value(&totals[row * values.lanes() + column * parts_], parts_);
        }
      }
    }
  }

  void solve_with_sources() {
    result_.values.reset(space_.local_size(), parts_);
    for_fixed_nodes([&](int node, const NamedSurface& surface, const Vec3& position) {
      const Complex given = surface.potential ? formulas_.of(*surface.potential, position)
                                              : result_.potentials[surface.conductor];
      add_to(result_.values.row(node), given - dot(statics_.applied_gradient, position));
    });
    formulas_.require_finite(space_.mesh().comm());
    const std::vector<double> totals = complete(result_.values, true);
    result_.totals.clear();
    for (std::size_t conductor = 0; conductor < count_; ++conductor) {
      result_.totals.push_back(lane_value(&totals[conductor * parts_], parts_));
    }
    result_.gross_total = totals.back();
  }

  /// Returns whether any has changed. Without a ground the first stays at zero, and its total follows.
  bool find_floating_potentials() {
    std::vector<std::size_t> floating;
    for (std::size_t k = statics_.is_grounded() ? 0 : 1; k < count_; ++k) {
      if (!statics_.conductors[k].potential) {
        floating.push_back(k);
      }
    }
    std::vector<Complex> matrix;
    std::vector<Complex> missing;
    for (const std::size_t row : floating) {
      missing.push_back((statics_.conductors[row].total - result_.totals[row]) / vacuum_);
      for (const std::size_t column : floating) {
        matrix.push_back(result_.matrix[row * count_ + column] / vacuum_);
      }
    }
    const std::vector<Complex> potentials = solve_dense(floating.size(), matrix, missing);
    for (std::size_t k = 0; k < floating.size(); ++k) {
      result_.potentials[floating[k]] = potentials[k];
    }
    return !floating.empty();
  }

  void remove_boundary_mean() {
    RuleSampler sampler(space_, result_.values, space_.element().degree() + 1);
    std::vector<double> sums(3, 0.0);
    for (const BoundaryFace& face : meshed_.base.boundary) {
      for (const auto& [point, u] : sampler.on(face.cell, face.face)) {
        add_to(sums.data(), u.potential * point.weight);
        sums[2] += point.weight;
      }
    }
    sum_in_place(space_.mesh().comm(), sums);
    const Complex mean = Complex(sums[0], sums[1]) / sums[2];
    for (int node = 0; node < space_.local_size(); ++node) {
      add_to(result_.values.row(node), -mean);
    }
    for (Complex& potential : result_.potentials) {
      potential -= mean;
    }
  }

  void add_to(double* row, Complex value) const {
    row[0] += value.real();
    if (parts_ == 2) {
      row[1] += value.imag();
    }
  }

  const MeshedStatics& meshed_;
  const Statics& statics_;
  const StaticsMedium& materials_;
  Medium medium_;
  Problem problem_;
  const Space& space_;
  int parts_;
  std::size_t count_;
  double vacuum_;
  FormulaValues formulas_;
  Block<double> sources_;
  StaticsSolution result_;
};

}  // namespace

StaticsSolution solve_statics(MeshedStatics& meshed, const StaticsMedium& medium, int degree,
                              const SolverRequest& request) {
  return StaticsSolver(meshed, medium, degree, request).solve();
}

}  // namespace equipot
