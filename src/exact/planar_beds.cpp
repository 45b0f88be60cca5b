// u = 1 / (2 pi) integral of J0(k s) T(k) dk, where s is the distance along the bedding. For each k the beds
// are a transmission line. Its admittances and transfer factors are all positive, so nothing cancels in T.
#include "equipot/exact/planar_beds.h"

#include <gsl/gsl_sf_bessel.h>

#include <algorithm>

#include "equipot/base/vector.h"

namespace equipot {
namespace {

/// The beds at one wavenumber. Places are depths on the hole's axis.
class BedLine {
 public:
  BedLine(const std::vector<Bed>& beds, double dip) : tops_(beds.size()), above_(tops_), below_(tops_) {
    for (std::size_t index = 0; index < beds.size(); ++index) {
      const Bed& bed = beds[index];
      tops_[index] = bed.top;
      own_.push_back(1 / std::sqrt(bed.rt * bed.rv));
      stretch_.push_back(std::cos(dip) * std::sqrt(bed.rv / bed.rt));
    }
  }

  double least_stretch() const { return *std::min_element(stretch_.begin(), stretch_.end()); }

  void set_wavenumber(double k) {
    k_ = k;
    const std::size_t last = tops_.size() - 1;
    above_[0] = own_[0];
    below_[last] = own_[last];
    for (std::size_t bed = 0; bed < last; ++bed) {
      above_[bed + 1] = looking_up(bed, tops_[bed + 1]);
      below_[last - bed - 1] = looking_down(last - bed, tops_[last - bed]);
    }
  }

  /// T for a source at `upper` and a sensor at `lower`.
  double transfer(double upper, double lower) const {
    auto bed =
        static_cast<std::size_t>(std::upper_bound(tops_.begin() + 1, tops_.end(), upper) - tops_.begin() - 1);
    double value = 1 / (looking_up(bed, upper) + looking_down(bed, upper));
    for (double from = upper; from < lower; ++bed) {
      const double to = bed + 1 < tops_.size() ? std::min(lower, tops_[bed + 1]) : lower;
      const double phase = k_ * stretch_[bed] * (to - from);
      value /= std::cosh(phase) * (1 + looking_down(bed, to) / own_[bed] * std::tanh(phase));
      from = to;
    }
    return value;
  }

 private:
  /// The admittance of a load, seen through a length of one bed.
  double through(std::size_t bed, double length, double load) const {
    const double t = std::tanh(k_ * stretch_[bed] * length);
    return own_[bed] * (load + own_[bed] * t) / (own_[bed] + load * t);
  }

  double looking_up(std::size_t bed, double depth) const {
    return bed == 0 ? own_[bed] : through(bed, depth - tops_[bed], above_[bed]);
  }

  double looking_down(std::size_t bed, double depth) const {
    return bed + 1 == tops_.size() ? own_[bed] : through(bed, tops_[bed + 1] - depth, below_[bed]);
  }

  double k_ = 0;
  std::vector<double> tops_;
  std::vector<double> above_;    ///< The admittance of all that is above each bed.
  std::vector<double> below_;    ///< Likewise below.
  std::vector<double> own_;      ///< Of the bed, were it endless: sqrt(sigma_h sigma_v).
  std::vector<double> stretch_;  ///< From length along the hole to thickness of the equivalent isotropic bed.
};

}  // namespace

std::vector<double> planar_bed_potentials(const Borehole& borehole, double upper, double lower,
                                          Fineness fineness) {
  BedLine line(borehole.beds, borehole.dip);
  const double along_beds = (lower - upper) * std::abs(std::sin(borehole.dip));
  const double shift = borehole.tool.offset * std::cos(borehole.tool.azimuth) * std::tan(borehole.dip);
  std::vector<double> potentials(borehole.depths.size());
  for (const auto& [k, weight] :
       wavenumber_rule(along_beds, (lower - upper) * line.least_stretch(), fineness)) {
    line.set_wavenumber(k);
    const double factor = weight * gsl_sf_bessel_J0(k * along_beds) / (2 * pi);
    for (std::size_t row = 0; row < potentials.size(); ++row) {
      const double depth = borehole.depths[row] + shift;
      potentials[row] += factor * line.transfer(depth + upper, depth + lower);
    }
  }
  return potentials;
}

}  // namespace equipot
