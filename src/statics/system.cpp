// The potential is w + a . x, with the gradient a of the applied field. Every conductor is a Dirichlet
// boundary of the finite-element problem. One solve for each gives their matrix, from which follow the
// potentials of those that float.
#include "equipot/statics/system.h"

#include <algorithm>

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/integrals.h"
#include "equipot/fem/probes.h"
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
  // Beyond the far interface the applied field has no sources, and only its flux through that interface
  // remains.
  void assemble_sources() {
    const StageTimer timer("sources");
    const Mesh& mesh = space_.mesh();
    const Vector3<Complex> applied = statics_.applied_gradient * Complex(1);
    const bool is_applied = norm(statics_.applied_gradient) > 0;
    sources_.reset(space_.local_size(), Batch(1, medium_.is_complex()));
    const Load load = sources_.load(0);
    for (int cell = 0; cell < mesh.cell_count(); ++cell) {
      const int region = mesh.material(cell);
      const std::vector<Formula>& densities = statics_.regions[region].densities;
      const Vector3<Complex> flux = materials_.impressed(region) - materials_.times(region, applied);
      if (!statics_.is_far(region) &&
          (is_applied || !densities.empty() || norm(materials_.impressed(region)) > 0)) {
        const auto term = [&](const QuadraturePoint& point) {
          return LoadTerm{formulas_.sum(densities, point.mapped.position) / vacuum_, flux};
        };
        add_integral(space_, cell, whole_cell, term, load);
      }
    }
    for (const SurfaceFace& face : meshed_.base.faces) {
      const auto through_far_interface = [&](const QuadraturePoint& point) {
        return LoadTerm{dot(materials_.times(face.beyond, applied), point.normal), {}};
      };
      const auto from_surface = [&](const QuadraturePoint& point) {
        const double density =
            formulas_.sum(statics_.surfaces[face.surface].densities, point.mapped.position);
        return LoadTerm{face.share() * density / vacuum_, {}};
      };
      if (face.surface == statics_.far_interface()) {
        add_integral(space_, face.cell, face.face, through_far_interface, load);
      } else if (face.surface < statics_.far_interface() &&
                 !statics_.surfaces[face.surface].densities.empty()) {
        add_integral(space_, face.cell, face.face, from_surface, load);
      }
    }
    for (const LocatedPoint& point : meshed_.monopoles) {
      add_point_load(space_, point, statics_.monopoles[point.index].total / vacuum_, {}, load);
    }
  }

  /// The surface that a Dirichlet node lies on, or null if it lies at infinity.
  const NamedSurface* surface_of(const DirichletNode& node) const {
    return node.boundary_id < statics_.far_interface() ? &statics_.surfaces[node.boundary_id] : nullptr;
  }

  /// Collective. The flux out of each conductor, and in one more row the sum of the magnitudes of the fluxes
  /// at all Dirichlet nodes.
  BatchReadings conductor_totals(const RightHandSides& sides, const NodalBatch& solutions) const {
    const Batch& batch = solutions.batch();
    BatchReadings totals(count_ + 1, batch);
    if (count_ == 0) {
      return totals;
    }
    const NodalBatch reactions = problem_.reactions(sides, solutions);
    int node = space_.first_dirichlet();
    for (const DirichletNode& dirichlet : space_.dirichlet_nodes()) {
      const NamedSurface* surface = surface_of(dirichlet);
      for (std::size_t k = batch.first(); k < batch.end() && surface != nullptr; ++k) {
        totals.add(count_, k, vacuum_ * std::abs(reactions.at(node, k)));
        if (surface->conductor >= 0) {
          totals.add(surface->conductor, k, -vacuum_ * reactions.at(node, k));
        }
      }
      ++node;
    }
    totals.sum_over_ranks(space_.mesh().comm());
    return totals;
  }

  /// Column k has the totals with conductor k at unit potential, the others grounded, and no sources.
  void find_matrix() {
    result_.matrix.resize(count_ * count_);
    const auto unit_potential = [&](std::size_t k, const DirichletNode& node) {
      const NamedSurface* surface = surface_of(node);
      return surface != nullptr && surface->conductor == static_cast<int>(k) ? 1.0 : 0.0;
    };
    const RightHandSides sides{count_, {}, unit_potential};
    problem_.solve(sides, [&](const NodalBatch& solutions) {
      const BatchReadings totals = conductor_totals(sides, solutions);
      for (std::size_t row = 0; row < count_; ++row) {
        for (std::size_t k = solutions.batch().first(); k < solutions.batch().end(); ++k) {
          result_.matrix[row * count_ + k] = totals.at(row, k);
        }
      }
    });
  }

  /// The value of w.
  Complex dirichlet_value(const DirichletNode& node) {
    const NamedSurface* surface = surface_of(node);
    if (surface == nullptr) {
      return 0;
    }
    const Complex given = surface->potential ? formulas_.of(*surface->potential, node.position)
                                             : result_.potentials[surface->conductor];
    return given - dot(statics_.applied_gradient, node.position);
  }

  void solve_with_sources() {
    // A formula that is not finite somewhere must be refused before the solve.
    for (const DirichletNode& node : space_.dirichlet_nodes()) {
      dirichlet_value(node);
    }
    formulas_.require_finite(space_.mesh().comm());
    const auto add_sources = [&](std::size_t /*k*/, const Load& load) {
      for (int node = 0; node < space_.local_size(); ++node) {
        load.add(node, sources_.at(node, 0));
      }
    };
    const RightHandSides sides{
        1, add_sources, [&](std::size_t /*k*/, const DirichletNode& node) { return dirichlet_value(node); }};
    problem_.solve(sides, [&](NodalBatch& solution) {
      const BatchReadings totals = conductor_totals(sides, solution);
      result_.totals.clear();
      for (std::size_t conductor = 0; conductor < count_; ++conductor) {
        result_.totals.push_back(totals.at(conductor, 0));
      }
      result_.gross_total = totals.at(count_, 0).real();
      result_.values = std::move(solution.block());
    });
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
        sums[0] += u.potential.real() * point.weight;
        sums[1] += u.potential.imag() * point.weight;
        sums[2] += point.weight;
      }
    }
    sum_in_place(space_.mesh().comm(), sums);
    const Complex mean = Complex(sums[0], sums[1]) / sums[2];
    add_constant(-mean, result_.values);
    for (Complex& potential : result_.potentials) {
      potential -= mean;
    }
  }

  const MeshedStatics& meshed_;
  const Statics& statics_;
  const StaticsMedium& materials_;
  Medium medium_;
  Problem problem_;
  const Space& space_;

  std::size_t count_;
  double vacuum_;
  FormulaValues formulas_;
  NodalBatch sources_;
  StaticsSolution result_;
};

}  // namespace

StaticsSolution solve_statics(MeshedStatics& meshed, const StaticsMedium& medium, int degree,
                              const SolverRequest& request) {
  return StaticsSolver(meshed, medium, degree, request).solve();
}

}  // namespace equipot
