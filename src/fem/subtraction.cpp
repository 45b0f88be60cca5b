#include "equipot/fem/subtraction.h"

#include <algorithm>
#include <type_traits>

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/fem/box_rule.h"
#include "equipot/fem/plane_cut_matrix.h"
#include "equipot/fem/probes.h"

namespace equipot {
namespace {

/// Cells are in the core of the cut-off if the source is within this many of their radii from their centre.
constexpr double core_radii = 1.45;
/// Boxes are halved until the source is this many of their radii from their centre.
constexpr double quadrature_radii = 1.8;
/// The integrand is at worst 1 / r^2, so a box this much smaller than its cell adds as little.
constexpr double smallest_box = 1e-7;

template <typename Number>
Symmetric3<Number> with_imaginary(const Tensor& real, double imaginary) {
  if constexpr (std::is_same_v<Number, double>) {
    return real;
  } else {
    return {{real.xx, imaginary}, {real.yy, imaginary}, {real.zz, imaginary}, real.xy, real.xz, real.yz};
  }
}

}  // namespace

/// Integrates the load over one cell after another, halving boxes towards the source.
template <typename Number>
class Subtraction::Integrator {
 public:
  Integrator(const Subtraction& owner, const Space& space, const Load& load)
      : owner_(owner),
        space_(space),
        mesh_(space.mesh()),
        sigma0_(with_imaginary<Number>(owner.real_sigma_, owner.imaginary_sigma_)),
        particular_(owner.source_, sigma0_),

        load_(load) {}

  Complex run() {
    const int dimension = mesh_.reference().dimension;
    for (const auto& [cell, cutoff] : owner_.cutoff_) {
      const auto end = cutoff.begin() + owner_.linear_.element().node_count();
      if (*std::min_element(cutoff.begin(), end) < 1 - 1e-12 || differs_from_source(cell) ||
          (!mesh_.plane_cut(cell).is_last() && differs_from_source(cell + 1))) {
        add_cell(cell, CubeBox::whole(dimension));
      }
    }
    for (const BoundaryFace& face : mesh_.boundary()) {
      if (owner_.covers(face.cell)) {
        add_cell(face.cell, CubeBox::of_face(dimension, face.face));
      }
    }
    return boundary_integral_ * owner_.strength_;
  }

 private:
  static constexpr int parts = std::is_same_v<Number, double> ? 1 : 2;

  Symmetric3<Number> sigma(int cell, const Vec3& position) const {
    return with_imaginary<Number>(owner_.medium_.real(cell, position),
                                  parts == 2 ? owner_.medium_.imaginary(cell) : 0);
  }

  bool differs_from_source(int cell) const {
    const Vec3 skew(1, 0.7548776662, 0.5698402910);  // No two real tensors agree on it by chance.
    for (const Vec3& xi : {mesh_.reference().center(), mesh_.reference().center() * 0.3}) {
      const Vector3<Number> gap = sigma(cell, mesh_.map(cell, xi).position) * skew - sigma0_ * skew;
      if (std::abs(gap[0]) + std::abs(gap[1]) + std::abs(gap[2]) > 1e-13 * std::abs(sigma0_.mean())) {
        return true;
      }
    }
    return false;
  }

  void add_cell(int cell, const CubeBox& box) {
    const std::size_t size = space_.element().node_count();
    nodal_.assign(parts * size, 0.0);
    add_box(cell, box, smallest_box * mesh_.bounds(cell).radius);
    for (std::size_t k = 0; k < size; ++k) {
      load_.add(space_.nodes(cell)[k],
                owner_.strength_ * Complex(nodal_[k], parts == 2 ? nodal_[size + k] : 0));
    }
  }

  void add_box(int cell, const CubeBox& box, double smallest) {
    const auto place = [&](const Vec3& u) {
      return mesh_.map(cell, mesh_.reference().from_cube(u).position).position;
    };
    const Vec3 middle = (box.low + box.high) * 0.5;
    const Vec3 center = place(middle);
    Vec3 reach;
    for (int axis = 0; axis < 3; ++axis) {
      for (const Vec3& end : {box.low, box.high}) {
        Vec3 u = middle;
        u[axis] = end[axis];
        reach[axis] =
            std::max(reach[axis], u[axis] == middle[axis] ? 0 : particular_.length(place(u) - center));
      }
    }
    if (particular_.length(center - owner_.source_.position) > quadrature_radii * norm(reach)) {
      const int points = space_.element().degree() + 2;
      for (const BoxRule& rule : rules_within(mesh_, cell, box, points)) {
        add_rule(cell, rule, box.face >= 0);
      }
      if (!mesh_.plane_cut(cell).is_last()) {
        add_nitsche_terms(cell, PlaneCutRule(mesh_, cell, points).interface_points(box.low, box.high));
      }
    } else if (norm(reach) > smallest) {
      const auto& lengths = reach.components;
      const auto longest =
          static_cast<int>(std::max_element(lengths.begin(), lengths.end()) - lengths.begin());
      add_box(cell, box.half(longest, 0), smallest);
      add_box(cell, box.half(longest, 1), smallest);
    }
  }

  void add_rule(int cell, const BoxRule& rule, bool on_face) {
    for (auto& terms : terms_) {
      terms.clear();
    }
    for (const QuadraturePoint& point : rule.points) {
      const FieldValue<double> chi = owner_.cutoff_at(cell, point.xi, point.mapped);
      const FieldValue<Number> u = particular_.at(point.mapped.position);
      const Vector3<Number> current = sigma0_ * u.gradient;
      std::array<Number, 4> term{};
      if (on_face) {
        term[0] = -chi.potential * point.weight * dot(current, point.normal);
        boundary_integral_ += chi.potential * point.weight * u.potential;
      } else {
        const Vector3<Number> flux =
            current * chi.potential -
            sigma(cell, point.mapped.position) * (u.gradient * chi.potential + chi.gradient * u.potential);
        const auto [a, b, c] = point.mapped.inverse(mesh_.reference().dimension);
        term = {point.weight * dot(current, chi.gradient), point.weight * dot(a, flux),
                point.weight * dot(b, flux), point.weight * dot(c, flux)};
      }
      terms_[0].push_back({std::real(term[0]), std::real(term[1]), std::real(term[2]), std::real(term[3])});
      if constexpr (parts == 2) {
        terms_[1].push_back({std::imag(term[0]), std::imag(term[1]), std::imag(term[2]), std::imag(term[3])});
      }
    }
    for (std::size_t part = 0; part < parts; ++part) {
      space_.element().integrate(rule.grid, terms_[part], &nodal_[part * space_.element().node_count()]);
    }
  }

  /// Test functions jump at a Nitsche interface, which adds int [v] ({sigma d(chi u0)/dn} - chi sigma0
  /// du0/dn).
  void add_nitsche_terms(int cell, const std::vector<NitschePoint>& points) {
    const int size = space_.element().node_count();
    std::vector<double> values(size);
    for (const NitschePoint& point : points) {
      const NitscheWeights weights(mesh_, owner_.medium_.real, cell, point);
      const FieldValue<double> chi = owner_.cutoff_at(cell, point.xi, point.mapped);
      const FieldValue<Number> u = particular_.at(point.mapped.position);
      const Number excess = dot(weights.fluxes[0] + weights.fluxes[1],
                                u.gradient * chi.potential + chi.gradient * u.potential) -
                            chi.potential * dot(sigma0_ * u.gradient, mesh_.plane_cut(cell).normal);
      space_.element().evaluate(point.xi, values.data(), nullptr);
      for (int node = 0; node < size; ++node) {
        const double term = owner_.strength_ * point.area * std::real(excess) * values[node];
        load_.add(space_.nodes(cell)[node], term);
        load_.add(space_.nodes(cell + 1)[node], -term);
      }
    }
  }

  const Subtraction& owner_;
  const Space& space_;
  const Mesh& mesh_;
  Symmetric3<Number> sigma0_;
  ParticularSolution<Number> particular_;
  Load load_;
  std::array<std::vector<std::array<double, 4>>, parts> terms_;
  std::vector<double> nodal_;
  Number boundary_integral_{};
};

Subtraction::Subtraction(const Space& linear, const Locator& locator, const Medium& medium,
                         const PointSource& source, const CutoffLimits& limits)
    : linear_(linear), medium_(medium), source_(source), limits_(limits) {
  const StageTimer timer("sources");
  std::vector<double> sigma(7, 0.0);
  for (const LocatedPoint& point : locator.locate({source.position})) {
    located_ = point;
    const Tensor t = medium.real(point.cell, source.position);
    sigma = {t.xx, t.yy, t.zz, t.xy, t.xz, t.yz, medium.is_complex() ? medium.imaginary(point.cell) : 0};
  }
  sum_in_place(linear.mesh().comm(), sigma);
  real_sigma_ = {sigma[0], sigma[1], sigma[2], sigma[3], sigma[4], sigma[5]};
  imaginary_sigma_ = sigma[6];
  find_cutoff(locator);
  find_strength();
}

// The vertices of the core are marked with 1. Condensing the marks like a load carries them to the masters of
// hanging vertices, and to other ranks.
void Subtraction::find_cutoff(const Locator& locator) {
  const Mesh& mesh = linear_.mesh();
  const int corners = linear_.element().node_count();
  Block<double> chi(linear_.local_size(), 1);
  for (const int cell : locator.cells_near(source_.position, core_radii)) {
    const double distance = norm(mesh.bounds(cell).center - source_.position);
    if (distance < limits_.reach ||
        (distance < 100 * limits_.reach && locator.touches(cell, source_.position))) {
      std::for_each_n(linear_.nodes(cell), corners, [&](int node) { chi.data()[node] = 1; });
    }
  }
  linear_.condense(chi);
  for (int node = 0; node < linear_.local_size(); ++node) {
    chi.data()[node] = node < linear_.owned() && chi.data()[node] > 0 ? 1 : 0;
  }
  linear_.distribute(chi);
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    const int* nodes = linear_.nodes(cell);
    if (std::any_of(nodes, nodes + corners, [&](int node) { return chi.data()[node] > 0; })) {
      std::transform(nodes, nodes + corners, cutoff_[cell].begin(),
                     [&](int node) { return chi.data()[node]; });
    }
  }
}

// In a much better conductor the true potential is only 2 sigma0 / (sigma0 + sigma) of u0, and elements would
// have to cancel the rest. So where the cut-off reaches into one, only that part of the source is subtracted,
// and the remainder is applied at the point itself.
void Subtraction::find_strength() {
  const Mesh& mesh = linear_.mesh();
  const double own = std::hypot(real_sigma_.mean(), imaginary_sigma_);
  double best = own;
  for (const auto& [cell, cutoff] : cutoff_) {
    const double real = medium_.real(cell, mesh.bounds(cell).center).mean();
    best = std::max(best, std::hypot(real, medium_.is_complex() ? medium_.imaginary(cell) : 0));
  }
  constexpr double harmless = 4;  // A mismatch up to this factor costs no accuracy.
  strength_ = std::min(1.0, harmless * 2 * own / (own + max_over(mesh.comm(), best)));
}

FieldValue<double> Subtraction::cutoff_at(int cell, const Vec3& xi, const MappedPoint& mapped) const {
  std::array<double, 8> values{};
  std::array<Vec3, 8> gradients;
  linear_.element().evaluate(xi, values.data(), gradients.data());
  const std::array<double, 8>& cutoff = cutoff_.at(cell);
  double value = 0;
  Vec3 slope;
  for (int node = 0; node < linear_.element().node_count(); ++node) {
    // Measured from the first vertex, a constant has no slope at all, however large u0 is.
    value += (cutoff[node] - cutoff[0]) * values[node];
    slope = slope + gradients[node] * (cutoff[node] - cutoff[0]);
  }
  const auto [a, b, c] = mapped.inverse(linear_.element().cell().dimension);
  return {cutoff[0] + value, a * slope[0] + b * slope[1] + c * slope[2]};
}

Complex Subtraction::add_load(const Space& space, const Load& load) const {
  EQUIPOT_ASSERT(&space.mesh() == &linear_.mesh() && load.is_complex() == medium_.is_complex());
  EQUIPOT_ASSERT(load.size() == static_cast<std::size_t>(space.local_size()));
  const StageTimer timer("sources");
  if (located_ && strength_ < 1) {
    const double rest = (1 - strength_) * limits_.share;
    add_point_load(space, *located_, rest * source_.current, source_.moment * rest, load);
  }
  return medium_.is_complex() ? Integrator<Complex>(*this, space, load).run()
                              : Integrator<double>(*this, space, load).run();
}

FieldValue<Complex> Subtraction::at(int cell, const Vec3& xi) const {
  if (!covers(cell)) {
    return {};
  }
  const MappedPoint mapped = linear_.mesh().map(cell, xi);
  if (norm(mapped.position - source_.position) < smallest_box * linear_.mesh().bounds(cell).radius) {
    return {};
  }
  const FieldValue<double> chi = cutoff_at(cell, xi, mapped);
  const FieldValue<Complex> u =
      ParticularSolution<Complex>(source_, with_imaginary<Complex>(real_sigma_, imaginary_sigma_))
          .at(mapped.position);
  return {strength_ * chi.potential * u.potential,
          (u.gradient * chi.potential + chi.gradient * u.potential) * strength_};
}

}  // namespace equipot
