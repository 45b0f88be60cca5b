// The stress is T = s kappa (grad u grad u - |grad u|^2 / 2), with s = -1 for the vector potential, and its
// divergence is -s f grad u. For any weight g the force on a body is therefore, over the cells outside it,
//
//   - int T grad g  +  s int g f grad u  +  surface int (g - [on the body]) T n.
//
// With g = 1 on the body and 0 on other surfaces the last term vanishes, and with it the singular fields at
// edges. g is the linear finite-element solution of Laplace's equation for those values. This is the eggshell
// method (Henrotte, Deliége and Hameyer 2004).
#include "equipot/statics/forces.h"

#include <algorithm>
#include <numeric>

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/integrals.h"
#include "equipot/fem/probes.h"
#include "equipot/mesh/quadrature.h"

namespace equipot {
namespace {

/// A point source gets a force if it is this many of its cell's radii from all else.
constexpr double least_clearance_radii = 3;
/// The sphere over which its surroundings are averaged, as a part of that clearance.
constexpr double averaging_radius = 0.6;
/// The weights vanish within a cell of a point source, but for that reason no farther than this part of the
/// model's size.
constexpr double widest_fading = 1e-3;
/// A force may vanish by symmetry. Its error is measured against at least this part of the terms that cancel.
constexpr double negligible_force = 1e-2;

double stress_sign(const Statics& statics) {
  return statics.physics == Physics::magnetic_vector ? -1 : 1;
}

Vec3 real_part(const Vector3<Complex>& v) {
  return {v[0].real(), v[1].real(), v[2].real()};
}

/// Each sum has the three components of a force, and then the size of the terms that make it.
void add_force(double* sums, const Vec3& force) {
  for (int axis = 0; axis < 3; ++axis) {
    sums[axis] += force[axis];
  }
  sums[3] += norm(force);
}

}  // namespace

StaticsForces::StaticsForces(const MeshedStatics& meshed) : meshed_(meshed), statics_(meshed.statics) {
  const StageTimer timer("evaluation");
  if (statics_.physics != Physics::conduction) {
    find_targets();
    find_clearances();
    find_weights();
  }
}

void StaticsForces::find_targets() {
  for (const Conductor& conductor : statics_.conductors) {
    targets_.push_back({static_cast<int>(targets_.size()), -1});
    names_.push_back(conductor.name);
  }
  // Of each region: the faces that it shares with others, and those that rule it out.
  std::vector<double> counts(2 * statics_.regions.size(), 0.0);
  for (const SurfaceFace& face : meshed_.base.faces) {
    const bool is_free = face.beyond >= 0 && face.surface < statics_.far_interface() &&
                         !statics_.surfaces[face.surface].is_dirichlet();
    ++counts[2 * meshed_.mesh->material(face.cell) + (is_free ? 0 : 1)];
  }
  sum_in_place(meshed_.mesh->comm(), counts);
  for (std::size_t region = 0; region < statics_.regions.size(); ++region) {
    if (counts[2 * region] > 0 && counts[2 * region + 1] == 0 &&
        statics_.regions[region].name != "background") {
      targets_.push_back({-1, static_cast<int>(region)});
      names_.push_back(statics_.regions[region].name);
    }
  }
}

void StaticsForces::find_clearances() {
  const Mesh& mesh = *meshed_.mesh;
  for (const Monopole& source : statics_.monopoles) {
    double nearest = statics_.size();
    for (const SurfaceFace& face : meshed_.base.faces) {
      const Ball ball = mesh.bounds(face.cell);
      if (norm(ball.center - source.position) - curved_cell_margin * ball.radius < nearest) {
        for (const QuadraturePoint& point : rule_for(mesh, face.cell, face.face, 6).points) {
          nearest = std::min(nearest, norm(point.mapped.position - source.position));
        }
      }
    }
    for (const int axis : statics_.periodic_axes) {
      nearest = std::min(
          {nearest, source.position[axis] - statics_.low[axis], statics_.high[axis] - source.position[axis]});
    }
    for (const Monopole& other : statics_.monopoles) {
      nearest = &other == &source ? nearest : std::min(nearest, norm(other.position - source.position));
    }
    const std::size_t index = clearances_.size();
    clearances_.push_back(min_over(mesh.comm(), nearest));
    const auto is_cramped = [&](const LocatedPoint& point) {
      return point.index == static_cast<int>(index) &&
             least_clearance_radii * mesh.bounds(point.cell).radius > clearances_.back();
    };
    if (!any_of_ranks(mesh.comm(),
                      std::any_of(meshed_.monopoles.begin(), meshed_.monopoles.end(), is_cramped))) {
      in_the_clear_.push_back(index);
      names_.push_back(source.name);
    }
  }
}

bool StaticsForces::is_face_of(const Target& target, const SurfaceFace& face) const {
  if (target.conductor >= 0) {
    return face.surface < statics_.far_interface() &&
           statics_.surfaces[face.surface].conductor == target.conductor;
  }
  return face.beyond == target.region || meshed_.mesh->material(face.cell) == target.region;
}

void StaticsForces::find_weights() {
  if (targets_.empty()) {
    return;
  }
  std::vector<BoundaryFace> marks;  // With the number of their target, counted from 1.
  for (const SurfaceFace& face : meshed_.base.faces) {
    const auto target = std::find_if(targets_.rbegin(), targets_.rend(),
                                     [&](const Target& t) { return is_face_of(t, face); });
    marks.push_back({face.cell, face.face, static_cast<int>(targets_.rend() - target)});
  }
  std::vector<int> ids(targets_.size() + 1);
  std::iota(ids.begin(), ids.end(), 0);
  mesh_ = meshed_.marked(marks);
  spaces_ = std::make_unique<Spaces>(*mesh_, ids);
  linear_ = &spaces_->of_degree(1);
  const Medium uniform{[](int /*cell*/, const Vec3& /*position*/) { return Tensor::isotropic(1); }, {}};
  Problem laplace(*spaces_, 1, uniform, {SolverKind::multigrid, 1e-8, 1000, true});
  const auto on_target = [](std::size_t k, const DirichletNode& node) {
    return node.boundary_id == static_cast<int>(k) + 1 ? 1.0 : 0.0;
  };
  laplace.solve({targets_.size(), {}, on_target}, [&](NodalBatch& weights) {
    fade_near_monopoles(weights);
    linear_->distribute(weights.block());
    weights_.push_back(std::move(weights));
  });
}

void StaticsForces::fade_near_monopoles(NodalBatch& weights) const {
  std::vector<bool> is_done(linear_->owned(), false);
  for (int cell = 0; cell < mesh_->cell_count() && !clearances_.empty(); ++cell) {
    for (int k = 0; k < linear_->element().node_count(); ++k) {
      const int node = linear_->nodes(cell)[k];
      if (node >= linear_->owned() || is_done[node]) {
        continue;
      }
      is_done[node] = true;
      const Vec3 x = mesh_->map(cell, linear_->element().node_position(k)).position;
      const double cells = 2 * mesh_->bounds(cell).radius;
      for (std::size_t source = 0; source < clearances_.size(); ++source) {
        const double distance = norm(x - statics_.monopoles[source].position);
        const double inner =
            std::max(clearances_[source] / 2, std::min(cells, widest_fading * statics_.size()));
        const double factor = std::clamp(distance / inner - 1, 0.0, 1.0);
        weights.scale(node, factor);
      }
    }
  }
}

void StaticsForces::integrate_stress(const StaticsMedium& medium, const StaticsSolution& solution,
                                     std::vector<double>& sums) const {
  const Element& element = linear_->element();
  const double sign = stress_sign(statics_);
  RuleSampler sampler(*solution.space, solution.values, solution.space->element().degree() + 1);
  FormulaValues formulas;
  const auto integrate = [&](int cell, const SurfaceFace* face) {
    const int region = mesh_->material(cell);
    if (statics_.is_far(region)) {
      return;
    }
    const double kappa = sign * vocabulary(statics_.physics).vacuum * medium.scalar(region);
    for (const auto& [point, u] : sampler.on(cell, face != nullptr ? face->face : whole_cell)) {
      const Vec3 gradient = real_part(u.gradient) + statics_.applied_gradient;
      const auto stress = [&](const Vec3& n) {
        return (gradient * dot(gradient, n) - n * (dot(gradient, gradient) / 2)) * kappa;
      };
      const double density = sign * formulas.sum(statics_.regions[region].densities, point.mapped.position);
      std::array<double, 8> shapes{};
      std::array<Vec3, 8> slopes;
      element.evaluate(point.xi, shapes.data(), slopes.data());
      const auto [a, b, c] = point.mapped.inverse(statics_.dimension);
      auto weights = weights_.begin();
      for (std::size_t k = 0; k < targets_.size(); ++k) {
        weights += weights->batch().holds(k) ? 0 : 1;
        if (region == targets_[k].region) {
          continue;
        }
        double g = 0;
        Vec3 slope;
        for (int node = 0; node < element.node_count(); ++node) {
          const double weight = weights->at(linear_->nodes(cell)[node], k).real();
          g += weight * shapes[node];
          slope = slope + slopes[node] * weight;
        }
        const Vec3 force =
            face != nullptr ? stress(point.normal) * (g - (is_face_of(targets_[k], *face) ? 1 : 0))
                            : gradient * (g * density) - stress(a * slope[0] + b * slope[1] + c * slope[2]);
        add_force(&sums[4 * k], force * point.weight);
      }
    }
  };
  for (int cell = 0; cell < mesh_->cell_count(); ++cell) {
    integrate(cell, nullptr);
  }
  for (const SurfaceFace& face : meshed_.base.faces) {
    integrate(face.cell, &face);
  }
}

// On a sphere of radius r about the source, the mean of u n is r / dimension times the gradient of what is
// harmonic inside; the source's own potential gives nothing.
void StaticsForces::average_around(std::size_t monopole, const StaticsMedium& medium,
                                   const StaticsSolution& solution, double* sums) const {
  constexpr int azimuths = 24;
  const Monopole& source = statics_.monopoles[monopole];
  const double radius = averaging_radius * clearances_[monopole];
  const Rule heights = statics_.dimension == 3 ? gauss_legendre(azimuths / 2) : Rule{{0.5}, {1}};
  std::vector<Vec3> positions;
  for (const double height : heights.points) {
    const double z = 2 * height - 1;
    for (int k = 0; k < azimuths; ++k) {
      const double angle = 2 * pi * k / azimuths;
      const Vec3 n = Vec3(std::cos(angle), std::sin(angle), 0) * std::sqrt(1 - z * z) + Vec3(0, 0, z);
      positions.push_back(source.position + n * radius);
    }
  }
  const std::vector<LocatedPoint> points = meshed_.locator.locate(positions);
  std::vector<double> values(positions.size(), 0.0);
  read_values(*solution.space, points, solution.values, values.data());
  for (const LocatedPoint& point : points) {
    const Vec3 n = (positions[point.index] - source.position) / radius;
    const double u = medium.whole({values[point.index], {}}, positions[point.index]).potential.real();
    const double weight = heights.weights[point.index / azimuths] / azimuths;
    add_force(sums, n * (-stress_sign(statics_) * source.total * statics_.dimension / radius * weight * u));
  }
}

Reading StaticsForces::compute(const StaticsMedium& medium, const StaticsSolution& solution) const {
  std::vector<double> sums(4 * names_.size(), 0.0);
  if (!targets_.empty()) {
    integrate_stress(medium, solution, sums);
  }
  for (std::size_t k = 0; k < in_the_clear_.size(); ++k) {
    average_around(in_the_clear_[k], medium, solution, &sums[4 * (targets_.size() + k)]);
  }
  sum_in_place(meshed_.mesh->comm(), sums);
  Reading reading;
  for (std::size_t k = 0; k < sums.size(); k += 4) {
    reading.values.insert(reading.values.end(), {sums[k], sums[k + 1], sums[k + 2]});
    reading.floor = std::max(reading.floor, negligible_force * sums[k + 3]);
  }
  return reading;
}

}  // namespace equipot
