#include "equipot/model/label_smoothing.h"

#include <Eigen/Core>
#include <algorithm>
#include <map>
#include <optional>

#include "equipot/base/halo.h"
#include "equipot/base/together.h"

namespace equipot {
namespace {

// The three below were chosen on a folded cortex of known shape, where they leave 0.1 voxels of error, and on
// a real segmentation, whose thin CSF they leave its volume within 5 %.
/// The slope of the first guess for each voxel. Its inverse is how near the zero set may come to a centre.
constexpr float first_slope = 6;
/// The share of a centre's shortfall from the margin that one iteration makes up.
constexpr float margin_stiffness = 0.5F;
constexpr int smoothing_iterations = 60;
/// The function is smoothed within this many voxels of the interface, and is a clipped distance beyond.
constexpr int band_width = 5;
/// At the end every centre is put at least this far on its own side.
constexpr float least_margin = 0.3F;

/// An iteration applies three filters, each of which reaches one plane further.
constexpr int filter_reach = 3;

using Strip = Eigen::Array<float, 8, 1>;  // Neighbours along the first axis, for SIMD.

Eigen::Map<Strip> strip_at(std::vector<float>& values, std::size_t first) {
  return Eigen::Map<Strip>(&values[first]);
}

/// From each voxel to the nearest that is chosen, up to the square of band_width + 1, one axis at a time.
template <typename IsChosen>
std::vector<std::uint8_t> squared_distances(const Lattice& grid, const IsChosen& is_chosen) {
  constexpr int far = (band_width + 1) * (band_width + 1);
  constexpr std::size_t width = 16;
  std::vector<std::uint8_t> squares(grid.count());
  for (std::size_t voxel = 0; voxel < squares.size(); ++voxel) {
    squares[voxel] = is_chosen(voxel) ? 0 : far;
  }
  for (const std::size_t stride : {grid.offset({1, 0, 0}), grid.offset({0, 1, 0}), grid.offset({0, 0, 1})}) {
    const std::vector<std::uint8_t> before = squares;
    for (std::size_t first = band_width * stride; first + width + band_width * stride < squares.size();
         first += width) {
      std::array<std::uint8_t, width> least{};
      least.fill(far);
      for (int shift = -band_width; shift <= band_width; ++shift) {
        const std::uint8_t* from = &before[first + shift * stride];
        for (std::size_t k = 0; k < width; ++k) {
          least[k] = std::min(least[k], static_cast<std::uint8_t>(from[k] + shift * shift));
        }
      }
      std::copy(least.begin(), least.end(), &squares[first]);
    }
  }
  return squares;
}

/// This rank's planes, and as many more on either side.
Run planes_within(MPI_Comm comm, const Lattice& grid, std::size_t reach) {
  const Run own = equal_run(comm, grid.size[2]);
  return {own.first - std::min(own.first, reach), std::min<std::size_t>(own.end + reach, grid.size[2])};
}

/// Copies the planes beside a rank's slab from their owners into its window.
class PlaneExchange {
 public:
  PlaneExchange(MPI_Comm comm, const Lattice& grid, int reach)
      : plane_(grid.offset({0, 0, 1})),
        first_(window_planes(comm, grid).first),
        own_(equal_run(comm, grid.size[2])),
        wanted_(planes_within(comm, grid, reach)) {
    if (size_of(comm) > 1) {
      std::vector<GlobalIndex> planes(wanted_.size());
      std::iota(planes.begin(), planes.end(), wanted_.first);
      halo_.emplace(comm, static_cast<int>(own_.size()), std::move(planes));
      ghosts_.resize(halo_->ghosts() * plane_);
    }
  }

  void update(std::vector<float>& window) {
    if (halo_) {
      const auto at = [&](std::size_t plane) { return window.data() + (plane - first_) * plane_; };
      halo_->update(at(own_.first), ghosts_.data(), static_cast<int>(plane_));
      const std::size_t below = (own_.first - wanted_.first) * plane_;
      std::copy_n(ghosts_.data(), below, at(wanted_.first));
      std::copy_n(ghosts_.data() + below, ghosts_.size() - below, at(own_.end));
    }
  }

 private:
  std::size_t plane_, first_;
  Run own_, wanted_;
  std::optional<Halo> halo_;
  std::vector<float> ghosts_;
};

/// A rank also filters the planes beside its slab, as far as an iteration needs them, and then takes their
/// owners' values. So the result does not depend on the number of ranks.
class PartingFunction {
 public:
  PartingFunction(MPI_Comm comm, const Lattice& whole, const std::vector<std::int16_t>& regions, int region)
      : row_(whole.size[0]),
        plane_(row_ * whole.size[1]),
        values_(regions.size()),
        exchange_(comm, whole, filter_reach) {
    const Run window = window_planes(comm, whole);
    const Run filtered_planes = planes_within(comm, whole, filter_reach - 1);
    const Lattice grid{{whole.size[0], whole.size[1], static_cast<int>(window.size())}, {}, {}};
    const auto to_own = squared_distances(grid, [&](std::size_t k) { return regions[k] == region; });
    const auto to_rest = squared_distances(grid, [&](std::size_t k) { return regions[k] > region; });
    constexpr int squares = (band_width + 1) * (band_width + 1) + 1;
    std::vector<float> guesses;
    guesses.reserve(squares * squares);
    for (int pair = 0; pair < squares * squares; ++pair) {
      guesses.push_back(first_guess(pair / squares, pair % squares));
    }
    for (std::size_t first = 0; first < values_.size(); first += Strip::SizeAtCompileTime) {
      bool is_in_band = false;
      for (std::size_t k = first; k < first + Strip::SizeAtCompileTime; ++k) {
        values_[k] = guesses[to_own[k] * squares + to_rest[k]];
        is_in_band = is_in_band || std::max(to_own[k], to_rest[k]) <= band_width * band_width;
      }
      const std::size_t plane = window.first + first / plane_;
      if (is_in_band && plane >= filtered_planes.first && plane < filtered_planes.end) {
        // A voxel of a lower region takes the side of its neighbours if they agree. That keeps thin layers
        // shut.
        constexpr int neighbour = 3;
        Strip& sides = sides_.emplace_back();
        for (int k = 0; k < sides.size(); ++k) {
          const int own = to_own[first + k];
          const int rest = to_rest[first + k];
          sides[k] = own == 0 || (own <= neighbour && rest > neighbour)    ? 1
                     : rest == 0 || (rest <= neighbour && own > neighbour) ? -1
                                                                           : 0;
        }
        band_.push_back(first);
      }
    }
  }

  /// The accelerated proximal gradient method (Beck and Teboulle 2009). With the binomial filter G, the
  /// gradient of the roughness is (1 - G)^3 times the function.
#if defined(__x86_64__) && !defined(__clang__)
  [[gnu::target_clones("avx2", "default")]]
#endif
  [[gnu::flatten]] void
  smooth() {
    std::vector<float> first(values_.size(), 0.0F);
    std::vector<float> second(values_.size(), 0.0F);
    std::vector<Strip> current;
    for (const std::size_t at : band_) {
      current.push_back(filtered(values_, at, 0.25F));
    }
    store(current);
    std::vector<std::size_t> starts{0, 0};  // In the band, of each plane, after two empty ones.
    for (std::size_t at = 0; at <= values_.size(); at += plane_) {
      starts.push_back(std::lower_bound(band_.begin(), band_.end(), at) - band_.begin());
    }
    for (int iteration = 0; iteration < smoothing_iterations; ++iteration) {
      const float momentum = static_cast<float>(iteration) / static_cast<float>(iteration + 3);
      // Each filter runs one plane behind the one before, and so finds its values in the cache. The last
      // planes are margin.
      for (std::size_t plane = 2; plane + 1 < starts.size(); ++plane) {
        for (std::size_t k = starts[plane]; k < starts[plane + 1]; ++k) {
          strip_at(first, band_[k]) = strip_at(values_, band_[k]) - filtered(values_, band_[k], 0.25F);
        }
        for (std::size_t k = starts[plane - 1]; k < starts[plane]; ++k) {
          strip_at(second, band_[k]) = strip_at(first, band_[k]) - filtered(first, band_[k], 0.25F);
        }
        for (std::size_t k = starts[plane - 2]; k < starts[plane - 1]; ++k) {
          const std::size_t at = band_[k];
          Strip next = strip_at(values_, at) - strip_at(second, at) + filtered(second, at, 0.25F);
          next += sides_[k] * (1 - sides_[k] * next).max(0) * margin_stiffness;
          strip_at(values_, at) = next + (next - current[k]) * momentum;
          current[k] = next;
        }
      }
      exchange_.update(values_);
    }
    for (std::size_t k = 0; k < band_.size(); ++k) {
      current[k] += sides_[k] * (least_margin - sides_[k] * current[k]).max(0);
    }
    store(current);
  }

  /// Richardson's iteration for the coefficients of the spline that interpolates the values.
  std::vector<float> take_spline() {
    constexpr int iterations = 8;
    std::vector<Strip> wanted;
    for (const std::size_t at : band_) {
      wanted.emplace_back(strip_at(values_, at));
    }
    for (int iteration = 0; iteration < iterations; ++iteration) {
      std::vector<Strip> next = wanted;
      for (std::size_t k = 0; k < band_.size(); ++k) {
        next[k] += strip_at(values_, band_[k]) - filtered(values_, band_[k], 0.125F);
      }
      store(next);
    }
    return std::move(values_);
  }

 private:
  /// The signed distance from the faces of the voxels. In lower regions it turns over where both sides are
  /// equally far, and is negative where both are out of reach.
  static float first_guess(int square_to_own, int square_to_rest) {
    const float own = std::sqrt(static_cast<float>(square_to_own));
    const float rest = std::sqrt(static_cast<float>(square_to_rest));
    const float distance = std::min(std::max(own, rest) - 0.5F, 3 * std::abs(rest - own));
    return first_slope * (own < rest ? distance : -distance);
  }

  /// The mean over 27 voxels, with the weights (side, 1 - 2 side, side) along each axis.
  [[gnu::flatten]] Strip filtered(const std::vector<float>& values, std::size_t at, float side) const {
    const float middle = 1 - 2 * side;
    const auto line = [&](const float* x) { return (x[-1] + x[1]) * side + x[0] * middle; };
    const auto plane = [&](const float* x) {
      return (line(x - row_) + line(x + row_)) * side + line(x) * middle;
    };
    Strip strip;
    for (int k = 0; k < Strip::SizeAtCompileTime; ++k) {
      const float* x = &values[at + k];
      strip[k] = (plane(x - plane_) + plane(x + plane_)) * side + plane(x) * middle;
    }
    return strip;
  }

  void store(const std::vector<Strip>& strips) {
    for (std::size_t k = 0; k < band_.size(); ++k) {
      strip_at(values_, band_[k]) = strips[k];
    }
    exchange_.update(values_);
  }

  std::size_t row_, plane_;
  std::vector<float> values_;
  PlaneExchange exchange_;
  std::vector<std::size_t> band_;  // The first voxel of each strip near the interface.
  std::vector<Strip> sides_;       // The signs that they must have, or 0.
};

}  // namespace

Run window_planes(MPI_Comm comm, const Lattice& grid) {
  return planes_within(comm, grid, window_margin);
}

std::vector<float> parting_spline(MPI_Comm comm, const Lattice& grid,
                                  const std::vector<std::int16_t>& regions, int region) {
  PartingFunction function(comm, grid, regions, region);
  function.smooth();
  std::vector<float> coefficients = function.take_spline();
  PlaneExchange(comm, grid, window_margin).update(coefficients);
  return coefficients;
}

std::vector<int> peeling_order(MPI_Comm comm, const Voxels& volume) {
  std::map<std::array<int, 2>, std::size_t> own;
  volume.for_each_interface(volume.lattice.slab(comm),
                            [&](const Lattice::Index& /*at*/, int /*face*/, int material, int beyond) {
                              ++own[{material, beyond}];
                            });
  std::map<int, std::map<int, std::size_t>> contacts;  // The faces between two materials.
  for (const auto& [pair, faces] : summed_counts(comm, own)) {
    contacts[pair[0]][pair[1]] = contacts[pair[1]][pair[0]] = faces;
  }
  std::vector<int> order;
  for (int next = no_material; contacts.erase(next) > 0;) {
    order.push_back(next);
    std::size_t least = std::numeric_limits<std::size_t>::max();
    for (auto& [material, neighbours] : contacts) {
      neighbours.erase(order.back());
      std::size_t faces = 0;
      for (const auto& [neighbour, count] : neighbours) {
        faces += count;
      }
      if (faces < least) {
        least = faces;
        next = material;
      }
    }
  }
  return order;
}

}  // namespace equipot
