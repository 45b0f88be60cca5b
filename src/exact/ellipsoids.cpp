#include "equipot/exact/ellipsoids.h"

#include <fmt/format.h>

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "equipot/base/error.h"
#include "equipot/exact/ellipsoid_mode.h"
#include "equipot/exact/quadrature.h"

namespace equipot {
namespace {

/// The series' tail is taken as geometric, with a ratio that stays at least this far below 1.
constexpr double least_tail_decay = 0.01;
/// A series stops at the tolerance over this, so that it can judge a result that just meets the tolerance.
constexpr double series_margin = 100;
/// Smaller relative errors, and smaller surface means of a harmonic, are lost in rounding.
constexpr double smallest_series_error = 1e-14;
constexpr double negligible_mean = 1e-13;
/// Whatever the tolerance, a surface may miss the confocal one by this part of a shell's thickness, as
/// rounded axes do.
constexpr double least_confocal_slack = 1e-3;

constexpr int highest_lame_degree = 120;

/// The area-weighted mean of each mode's Y over the outer surface. Only those even in x, y and z have one.
std::vector<double> surface_means(const ConfocalShells& shells, const std::vector<EllipsoidMode>& modes,
                                  int degree) {
  const Vec3 axes = shells.family.semi_axes(shells.surfaces.back());
  const int count = degree / 2 + 24;
  std::vector<double> means(modes.size());
  double area = 0;
  for (const auto& [node, weight] : gauss_rule(2 * count)) {
    const double z = 2 * node - 1;
    for (int i = 0; i < count && z > 0; ++i) {
      const double phi = pi / 2 * (i + 0.5) / count;
      const Vec3 w{std::sqrt(1 - z * z) * std::cos(phi), std::sqrt(1 - z * z) * std::sin(phi), z};
      const Vec3 x{w[0] * axes[0], w[1] * axes[1], w[2] * axes[2]};
      const double element = weight * norm({w[0] / axes[0], w[1] / axes[1], w[2] / axes[2]});
      area += element;
      for (std::size_t mode = 0; mode < modes.size() && modes[mode].harmonic().is_even(); ++mode) {
        means[mode] += element * modes[mode].harmonic().interior(x, shells.surfaces.back()).value;
      }
    }
  }
  for (double& mean : means) {
    mean /= area;
  }
  return means;
}

/// One sensor's series, degree by degree.
class DegreeSum {
 public:
  explicit DegreeSum(const Vector3<Complex>& particular) : particular_(particular), sum_(particular) {}

  /// `bound` is the sum of the sizes of the degree's harmonics, which unlike their sum does not oscillate.
  void add(const Vector3<Complex>& term, double bound) {
    terms_.push_back(term);
    bounds_.push_back(bound);
    sum_ = sum_ + term;
  }

  bool is_within(double tolerance) const { return tail() <= tolerance * magnitude(sum_); }

  /// A series that has not converged may still do so when faded out, if the sensor is not above the source.
  SensorGain result(double tolerance) const {
    if (!is_within(tolerance)) {
      const double steepness = 2 * std::sqrt(-std::log(tolerance / 10));
      const Vector3<Complex> fine = faded_sum(terms_.size(), steepness);
      const double error =
          magnitude(fine - faded_sum(terms_.size() * 3 / 4, steepness)) + tolerance * magnitude(fine);
      if (error < tail()) {
        return {fine, error};
      }
    }
    return {sum_, tail()};
  }

 private:
  /// Continues the last two blocks of degrees as a geometric series.
  double tail() const {
    constexpr std::ptrdiff_t block = 4;
    if (bounds_.size() <= 2 * block) {
      return std::numeric_limits<double>::infinity();
    }
    const double last = std::accumulate(bounds_.end() - block, bounds_.end(), 0.0);
    const double before = std::accumulate(bounds_.end() - 2 * block, bounds_.end() - block, 0.0);
    return last / (last < (1 - least_tail_decay) * before ? 1 - last / before : least_tail_decay);
  }

  Vector3<Complex> faded_sum(std::size_t count, double steepness) const {
    Vector3<Complex> sum = particular_;
    for (std::size_t n = 0; n < count; ++n) {
      sum = sum + terms_[n] * fade(static_cast<double>(n) / static_cast<double>(count), steepness);
    }
    return sum;
  }

  Vector3<Complex> particular_;
  Vector3<Complex> sum_;
  std::vector<Vector3<Complex>> terms_;
  std::vector<double> bounds_;
};

class EllipsoidSeries : public ShellSeries {
 public:
  /// The shells are in units of `length`; `misfit` is the relative error of taking them for confocal.
  EllipsoidSeries(ConfocalShells shells, double length, double misfit, const std::vector<Vec3>& sensors,
                  double tolerance)
      : shells_(std::move(shells)),
        length_(length),
        misfit_(misfit),
        target_(std::max(tolerance / series_margin, smallest_series_error)) {
    const LameHarmonic constant = lame_harmonics(shells_.family, 0).front();
    for (const Vec3& sensor : sensors) {
      const ConfocalPlace place = shells_.place(sensor / length);
      const double lift =
          place.shell < shells_.surfaces.size()
              ? 1
              : constant.second_kind_product(place.s) / constant.second_kind_product(shells_.surfaces.back());
      probes_.push_back({place, lift, {}});
    }
  }

  std::vector<SensorGain> gains(const Vec3& position) override {
    const ConfocalPlace source = shells_.place(position / length_);
    std::vector<DegreeSum> sums;
    for (const Probe& probe : probes_) {
      sums.emplace_back(probe.place.shell == source.shell
                            ? free_space_gain(probe.place.x - source.x, shells_.conductivities[source.shell])
                            : Vector3<Complex>());
    }
    std::vector<std::size_t> open(probes_.size());
    std::iota(open.begin(), open.end(), 0);
    for (int degree = 0; degree <= highest_lame_degree && !open.empty(); ++degree) {
      add_terms(source, degree, open, sums);
      const auto is_done = [&](std::size_t sensor) { return sums[sensor].is_within(target_); };
      open.erase(std::remove_if(open.begin(), open.end(), is_done), open.end());
    }
    std::vector<SensorGain> result;
    for (const DegreeSum& sum : sums) {
      const auto [value, error] = sum.result(target_);
      result.push_back(
          {value / (length_ * length_), (error + misfit_ * magnitude(value)) / (length_ * length_)});
    }
    return result;
  }

 private:
  using Solutions = std::vector<GrowingDecaying<double>>;

  struct Probe {
    ConfocalPlace place;
    double lift;                       ///< Its potential when all the outer surface is at 1.
    std::vector<Solutions> by_degree;  ///< Grown on demand.
  };

  struct Degree {
    std::vector<EllipsoidMode> modes;
    std::vector<double> means;
  };

  /// Degrees are first asked for in order, here and below.
  const Degree& modes_of(int degree) {
    if (degree == static_cast<int>(degrees_.size())) {
      Degree& added = degrees_.emplace_back();
      for (LameHarmonic& harmonic : lame_harmonics(shells_.family, degree)) {
        added.modes.emplace_back(shells_, std::move(harmonic));
      }
      // The means fall off geometrically with the degree, and cost more than all else.
      const auto matters = [](double mean) { return std::abs(mean) > negligible_mean; };
      const bool has_means = degree < 2 || std::any_of(degrees_[degree - 2].means.begin(),
                                                       degrees_[degree - 2].means.end(), matters);
      added.means =
          has_means ? surface_means(shells_, added.modes, degree) : std::vector<double>(added.modes.size());
    }
    return degrees_[degree];
  }

  const Solutions& solutions_at(Probe& probe, int degree) {
    if (degree == static_cast<int>(probe.by_degree.size())) {
      Solutions& added = probe.by_degree.emplace_back();
      for (const EllipsoidMode& mode : degrees_[degree].modes) {
        const auto [growing, decaying] = mode.solutions(probe.place);
        added.push_back({growing.value, decaying.value});
      }
    }
    return probe.by_degree[degree];
  }

  void add_terms(const ConfocalPlace& source, int degree, const std::vector<std::size_t>& sensors,
                 std::vector<DegreeSum>& sums) {
    const auto& [modes, means] = modes_of(degree);
    const std::size_t regions = shells_.surfaces.size() + 1;
    amplitudes_.resize(std::max(amplitudes_.size(), modes.size()));
    std::vector<GrowingDecaying<double>> sizes(modes.size() * regions);
    Vector3<Complex> mean;
    for (std::size_t mode = 0; mode < modes.size(); ++mode) {
      modes[mode].amplitudes(source, amplitudes_[mode]);
      mean = mean + amplitudes_[mode].back().decaying * (modes[mode].surface_value() * means[mode]);
      for (std::size_t shell = 0; shell < regions; ++shell) {
        const auto& [growing, decaying] = amplitudes_[mode][shell];
        sizes[mode * regions + shell] = {magnitude(growing), magnitude(decaying)};
      }
    }
    for (const std::size_t sensor : sensors) {
      Probe& probe = probes_[sensor];
      const Solutions& solutions = solutions_at(probe, degree);
      Vector3<Complex> term = mean * -probe.lift;
      double bound = magnitude(term);
      for (std::size_t mode = 0; mode < modes.size(); ++mode) {
        const auto& [growing, decaying] = solutions[mode];
        const auto& amplitude = amplitudes_[mode][probe.place.shell];
        const auto& size = sizes[mode * regions + probe.place.shell];
        term = term + amplitude.growing * growing + amplitude.decaying * decaying;
        bound += size.growing * std::abs(growing) + size.decaying * std::abs(decaying);
      }
      sums[sensor].add(term, bound);
    }
  }

  ConfocalShells shells_;
  double length_;
  double misfit_;
  double target_;
  std::vector<Probe> probes_;
  std::vector<Degree> degrees_;
  std::vector<std::vector<EllipsoidMode::Amplitudes>> amplitudes_;  ///< [mode][shell], kept for its memory.
};

}  // namespace

std::unique_ptr<ShellSeries> ellipsoid_series(const Shells& shells,
                                              const std::vector<ShellConductivity>& conductivities,
                                              const std::vector<Vec3>& sensors, double tolerance) {
  const Ellipsoid& outer = shells.layers.back().surface;
  const double length = norm(outer.semi_axes);
  ConfocalShells confocal{ConfocalFamily(outer.semi_axes / length), {}, {}};
  double worst_misfit = 0;
  for (std::size_t layer = 0; layer < shells.layers.size(); ++layer) {
    const Ellipsoid& surface = shells.layers[layer].surface;
    if (!conductivities[layer].is_isotropic()) {
      throw InputError(fmt::format(
          "geometry.layers: layer {} is anisotropic, which has an analytic solution only in concentric "
          "spheres; use `equipot run`",
          layer + 1));
    }
    // How far the surface is from the confocal one, over the least thickness of the shells that it bounds.
    const double s = confocal.family.fit(surface.semi_axes / length);
    const double shift =
        norm(confocal.family.semi_axes(s) * length - surface.semi_axes) + norm(surface.center - outer.center);
    double thickness = length;
    for (int axis = 0; axis < 3; ++axis) {
      const double own = surface.semi_axes[axis];
      const double inside = layer == 0 ? 0 : shells.layers[layer - 1].surface.semi_axes[axis];
      const double outside =
          layer + 1 < shells.layers.size() ? shells.layers[layer + 1].surface.semi_axes[axis] : 2 * own;
      thickness = std::min({thickness, own - inside, outside - own});
    }
    const bool fits = shift <= std::max(tolerance, least_confocal_slack) * thickness;
    if (!fits) {
      throw InputError(
          fmt::format("geometry.layers: layer {} is not confocal with the outer one, so there is no analytic "
                      "solution; give "
                      "all layers one centre and the same differences between their squared semi-axes, or "
                      "use `equipot run`",
                      layer + 1));
    }
    worst_misfit = std::max(worst_misfit, shift / thickness);
    confocal.surfaces.push_back(s);
    confocal.conductivities.push_back(conductivities[layer].radial);
  }
  return std::make_unique<EllipsoidSeries>(std::move(confocal), length, worst_misfit, sensors, tolerance);
}

}  // namespace equipot
