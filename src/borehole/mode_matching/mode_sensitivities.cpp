#include "equipot/borehole/mode_matching/mode_sensitivities.h"

#include <algorithm>
#include <type_traits>

#include "equipot/base/parallel.h"
#include "equipot/base/timer.h"
#include "equipot/borehole/mode_matching/mode_field.h"
#include "equipot/borehole/mode_matching/sliced_study.h"

namespace equipot {
namespace {

/// The geometric factors are given out to this many tool lengths, at distances that grow by this ratio from
/// steps of the third part of the tool's length.
constexpr double factor_reach = 100;
constexpr double factor_growth = 1.15;
constexpr double factor_step = 0.025;
/// These many depths share the samples of a slice, and their waves are held together.
constexpr std::size_t depths_at_once = 32;

/// One slice's part of the integral.
template <typename Number>
class SliceIntegral {
 public:
  using Matrix = ModeMatrix<Number>;
  using Algebra = ModeAlgebra<Number>;

  SliceIntegral(const Borehole& borehole, const WellSlice& slice, const ModeStack<Number>& stack,
                std::size_t index, std::vector<double> cuts)
      : index_(index) {
    const double front = borehole.beds[slice.bed].invasion_radius;
    cuts.insert(cuts.end(), {borehole.tool.radius, slice.wall, front});
    std::sort(cuts.begin(), cuts.end());
    const SliceEquation& equation = stack.equation(index);
    const RadialSpace::Samples samples = equation.space->samples(cuts);
    radii_ = samples.radii;
    values_ = Algebra::product(samples.values.cast<Number>(), stack.shapes(index));
    slopes_ = Algebra::product(samples.slopes.cast<Number>(), stack.shapes(index));
    weights_.resize(values_.rows(), 3);
    for (Eigen::Index k = 0; k < values_.rows(); ++k) {
      const double r = radii_[k];
      weights_.row(k) << equation.radial.at(r), equation.axial.at(r), equation.reaction.at(r);
      weights_.row(k) *= samples.weights[k] / 2;
      materials_.push_back(r < slice.wall ? 0 : 2 * slice.bed + (r < front ? 2 : 1));
    }
  }

  void add(const ModeField<Number>& field, const std::vector<std::size_t>& curves, std::size_t depth,
           bool with_factors, SensitivityLog& log) const {
    const auto samples = field.in_slice(index_, with_factors ? log.levels : std::vector<double>());
    const Matrix values = Algebra::product(values_, is_galvanic ? samples.slopes : samples.values);
    const Matrix slopes = is_galvanic ? Algebra::product(slopes_, samples.values) : Matrix();
    const auto pairs = static_cast<Eigen::Index>(curves.size());
    const auto in_mud = std::count(materials_.begin(), materials_.end(), 0);
    Eigen::ArrayXd density(values.rows());
    for (Eigen::Index pair = 0; pair < pairs; ++pair) {
      const std::size_t curve = curves[pair];
      Eigen::ArrayXd rings = Eigen::ArrayXd::Zero(values.rows());
      for (std::size_t point = 0; point < samples.depths.size(); ++point) {
        const Eigen::Index u = 2 * pairs * static_cast<Eigen::Index>(point) + pair;
        const auto product = [&](const Matrix& of) { return of.col(u).array() * of.col(u + pairs).array(); };
        if constexpr (is_galvanic) {
          density = weights_.col(0) * product(slopes) + weights_.col(1) * product(values);
        } else {
          density = -weights_.col(2) * product(values).imag();
        }
        rings += samples.weights[point] * density;
        if (with_factors) {
          log.layers[curve][place_among(log.levels, samples.depths[point])] +=
              samples.weights[point] * density.tail(density.size() - in_mud).sum();
        }
      }
      for (Eigen::Index k = 0; k < rings.size(); ++k) {
        log.materials_at(depth, curve)[materials_[k]] += rings[k];
        if (with_factors) {
          log.rings[curve][place_among(log.radii, radii_[k])] += rings[k];
        }
      }
    }
  }

 private:
  static constexpr bool is_galvanic = std::is_same_v<Number, double>;

  static std::size_t place_among(const std::vector<double>& ends, double x) {
    return std::upper_bound(ends.begin(), ends.end(), x) - ends.begin();
  }

  std::size_t index_;
  std::vector<double> radii_;
  std::vector<std::size_t> materials_;
  Matrix values_, slopes_;   // Of the modes, at those radii.
  Eigen::ArrayX3d weights_;  // Times the radial, the axial and the reacting coefficient.
};

}  // namespace

SensitivityLog begin_sensitivities(const Case& input, const Interval& span, std::size_t curves,
                                   MPI_Comm world) {
  const auto& borehole = std::get<Borehole>(input.geometry);
  const std::vector<double>& depths = borehole.depths;
  const double depth = field_depth_of(input);
  SensitivityLog log(borehole, std::lower_bound(depths.begin(), depths.end() - 1, depth) - depths.begin(),
                     curves, world);
  const double length = span.length();
  log.radii = {borehole.caliper.empty() ? borehole.tool.radius + factor_step * length
                                        : slice_at(borehole, depth).wall};
  while (log.radii.back() < factor_reach * length) {
    log.radii.push_back(log.radii.back() * factor_growth);
  }
  log.levels = {depth + span.middle()};
  for (double distance = 0; distance < factor_reach * length;) {
    distance += factor_step * length + (factor_growth - 1) * std::max(distance - length / 2, 0.0);
    log.levels.insert(log.levels.end(), {log.levels[0] - distance, log.levels[0] + distance});
  }
  std::sort(log.levels.begin(), log.levels.end());
  log.rings.assign(curves, std::vector(log.radii.size() + 1, 0.0));
  log.layers.assign(curves, std::vector(log.levels.size() + 1, 0.0));
  return log;
}

template <typename Number>
void add_mode_sensitivities(MPI_Comm comm, const Borehole& borehole, const std::vector<WellSlice>& slices,
                            const ModeStack<Number>& stack,
                            const std::function<ModeReading<Number>(std::size_t)>& reading_at,
                            SensitivityLog& log) {
  const StageTimer timer("sensitivities");
  const auto add_depths = [&](const std::vector<std::size_t>& depths, bool with_factors) {
    std::vector<ModeField<Number>> fields;
    std::vector<std::vector<std::size_t>> curves;
    for (const std::size_t depth : depths) {
      const ModeReading<Number> reading = reading_at(depth);
      ModeMatrix<Number> loads(reading.forward.rows(), 2 * reading.forward.cols());
      loads << reading.forward, reading.adjoint;
      fields.emplace_back(stack, reading.probes, loads);
      curves.push_back(reading.curves);
    }
    for (std::size_t slice = 0; slice < slices.size() && !depths.empty(); ++slice) {
      const SliceIntegral<Number> integral(borehole, slices[slice], stack, slice,
                                           with_factors ? log.radii : std::vector<double>());
      for (std::size_t k = 0; k < depths.size(); ++k) {
        integral.add(fields[k], curves[k], depths[k], with_factors, log);
      }
    }
  };
  std::vector<std::size_t> waiting;
  MPI_Comm turns = log.share.is_whole() ? comm : this_rank_alone;
  for (std::size_t own = rank_of(turns); own < log.share.size(); own += size_of(turns)) {
    const std::size_t depth = log.first + log.share.first() + own;
    if (depth == log.field_index) {
      add_depths({depth}, true);
      continue;
    }
    waiting.push_back(depth);
    if (waiting.size() == depths_at_once) {
      add_depths(std::exchange(waiting, {}), false);
    }
  }
  add_depths(waiting, false);
}

template void add_mode_sensitivities(MPI_Comm, const Borehole&, const std::vector<WellSlice>&,
                                     const ModeStack<double>&,
                                     const std::function<ModeReading<double>(std::size_t)>&, SensitivityLog&);
template void add_mode_sensitivities(MPI_Comm, const Borehole&, const std::vector<WellSlice>&,
                                     const ModeStack<Complex>&,
                                     const std::function<ModeReading<Complex>(std::size_t)>&,
                                     SensitivityLog&);

void finish_sensitivities(MPI_Comm comm, const Case& input, SensitivityLog log, Results& results) {
  if (log.share.is_whole()) {
    sum_in_place(comm, log.values);
  } else {
    comm = log.share.comm();
  }
  for (std::size_t curve = 0; curve < log.curves; ++curve) {
    sum_in_place(comm, log.rings[curve]);
    sum_in_place(comm, log.layers[curve]);
  }
  publish_sensitivities(log, std::get<Borehole>(input.geometry), input.length_unit, results);
}

}  // namespace equipot
