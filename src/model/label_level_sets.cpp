#include "equipot/model/label_level_sets.h"

#include <Eigen/Core>
#include <algorithm>
#include <random>
#include <utility>

#include "equipot/model/label_smoothing.h"

namespace equipot {
namespace {

constexpr int brick_voxels = 8;
constexpr int brick_side = brick_voxels + 2;  // A quadratic spline reaches one voxel further.
constexpr std::size_t brick_size = std::size_t{brick_side} * brick_side * brick_side;
static_assert(window_margin >= brick_voxels);
constexpr int all_negative = -1;
constexpr int all_positive = -2;

/// The volume with the smoothing's margin of air, in whole bricks.
Lattice padded_lattice(const Lattice& lattice) {
  Lattice padded{{}, lattice.position(Vec3(1, 1, 1) * -smoothing_margin), lattice.steps};
  for (int axis = 0; axis < 3; ++axis) {
    padded.size[axis] =
        (lattice.size[axis] + 2 * smoothing_margin + brick_voxels - 1) / brick_voxels * brick_voxels;
  }
  return padded;
}

/// This rank's voxels, where the ranks take a few planes in turn. Unlike slabs, those have about the same
/// share of the interfaces.
std::vector<Run> sheets_in_turn(MPI_Comm comm, const Lattice& lattice) {
  constexpr int planes = 3;
  const std::size_t sheet = lattice.offset({0, 0, planes});
  std::vector<Run> sheets;
  for (std::size_t first = sheet * rank_of(comm); first < lattice.count(); first += sheet * size_of(comm)) {
    sheets.push_back({first, std::min(first + sheet, lattice.count())});
  }
  return sheets;
}

Vec3 face_center(const Lattice& lattice, const Lattice::Index& voxel, int face) {
  return (lattice.center(voxel) + lattice.center(Lattice::across(voxel, face))) * 0.5;
}

/// Of the three quadratic B-splines that reach the share t of a voxel's width.
Vec3 spline_weights(double t) {
  return {(1 - t) * (1 - t) / 2, 0.5 + t * (1 - t), t * t / 2};
}

Vec3 spline_slopes(double t) {
  return {t - 1, 1 - 2 * t, t};
}

/// Sums 27 coefficients of a brick over its last two axes. The fourth number of a line only fills the
/// register.
Vec3 spline_line(const float* first, const Vec3& second_axis, const Vec3& third_axis) {
  Eigen::Array4f sum = Eigen::Array4f::Zero();
#pragma GCC unroll 3
  for (int k = 0; k < 3; ++k) {
    const auto line = [&](int j) -> Eigen::Array4f {
      return Eigen::Array4f::Map(first + (k * brick_side + j) * brick_side) *
             static_cast<float>(second_axis[j]);
    };
    sum += (line(0) + line(1) + line(2)) * static_cast<float>(third_axis[k]);
  }
  return {sum[0], sum[1], sum[2]};
}

}  // namespace

LabelLevelSets::LabelLevelSets(MPI_Comm comm, Voxels volume, Smoothing& report)
    : volume_(std::move(volume)),
      materials_(peeling_order(comm, volume_)),
      lattice_(padded_lattice(volume_.lattice)) {
  for (int axis = 0; axis < 3; ++axis) {
    brick_grid_.size[axis] = lattice_.size[axis] / brick_voxels;
    index_gradients_[axis] =
        cross(lattice_.steps[(axis + 1) % 3], lattice_.steps[(axis + 2) % 3]) / lattice_.voxel_volume();
  }
  std::vector<std::int16_t> region_of(report.volumes.size() + 1, 0);  // From no_material on.
  for (std::size_t region = 1; region < materials_.size(); ++region) {
    region_of[materials_[region] + 1] = static_cast<std::int16_t>(region);
  }
  const Run window = window_planes(comm, lattice_);
  std::vector<std::int16_t> regions;
  regions.reserve(window.size() * lattice_.offset({0, 0, 1}));
  for (auto k = static_cast<int>(window.first); k < static_cast<int>(window.end); ++k) {
    for (int j = 0; j < lattice_.size[1]; ++j) {
      for (int i = 0; i < lattice_.size[0]; ++i) {
        regions.push_back(
            region_of[volume_.at({i - smoothing_margin, j - smoothing_margin, k - smoothing_margin}) + 1]);
      }
    }
  }
  for (int function = 0; function + 1 < static_cast<int>(materials_.size()); ++function) {
    add_function(comm, parting_spline(comm, lattice_, regions, function));
  }
  survey_moves(comm, report);
  survey_volumes(comm, report);
  report.sum_over_ranks(comm);
}

// The bricks of a layer go in equal runs to the owners of its planes, and so follow the ranks in their order.
void LabelLevelSets::add_function(MPI_Comm comm, const std::vector<float>& window) {
  const Run planes = equal_run(comm, lattice_.size[2]);
  const auto first_brick = [&](std::size_t plane) {
    return plane * brick_grid_.offset({0, 0, 1}) / brick_voxels;
  };
  const auto first_plane = static_cast<int>(window_planes(comm, lattice_).first);
  std::vector<int> bricks;
  std::vector<float> coefficients;
  std::array<float, brick_size> own{};
  for (std::size_t brick = first_brick(planes.first); brick < first_brick(planes.end); ++brick) {
    const Lattice::Index at = brick_grid_.index(brick);
    if (!brick_grid_.holds({at[0] - 1, at[1] - 1, at[2] - 1}) ||
        !brick_grid_.holds({at[0] + 1, at[1] + 1, at[2] + 1})) {
      bricks.push_back(splines_.empty() ? all_positive : all_negative);
      continue;
    }
    for (int line = 0; line < brick_side * brick_side; ++line) {
      const std::size_t first =
          lattice_.offset({brick_voxels * at[0] - 1, brick_voxels * at[1] - 1 + line % brick_side,
                           brick_voxels * at[2] - 1 + line / brick_side - first_plane});
      std::copy_n(&window[first], brick_side, &own[line * brick_side]);
    }
    // Newton's method needs a gradient for some way from the zero set. This is about two voxels.
    constexpr float near = 12;
    const auto [least, most] = std::minmax_element(own.begin(), own.end());
    if (*least > near || (*most <= 0 && (*most < -near || *most == 0))) {
      bricks.push_back(*least > 0 ? all_positive : all_negative);
    } else {
      bricks.push_back(static_cast<int>(coefficients.size() / brick_size));
      coefficients.insert(coefficients.end(), own.begin(), own.end());
    }
  }
  const auto runs_before = static_cast<int>(count_before(comm, coefficients.size() / brick_size));
  for (int& run : bricks) {
    run += run >= 0 ? runs_before : 0;
  }
  if (rank_of(comm) + 1 == size_of(comm)) {
    coefficients.push_back(0);  // For the last line of spline_line().
  }
  coefficients.shrink_to_fit();
  splines_.push_back({{comm, std::move(bricks)}, {comm, std::move(coefficients)}});
}

int LabelLevelSets::function_between(int material, int other) const {
  const std::vector<int>& order = materials_;
  const auto is_either = [&](int own) { return own == material || own == other; };
  return static_cast<int>(std::find_if(order.begin(), order.end(), is_either) - order.begin());
}

std::optional<LabelLevelSets::Place> LabelLevelSets::place_of(const Vec3& x) const {
  Lattice::Index brick{};
  Place place;
  for (int axis = 2; axis >= 0; --axis) {
    const double along = dot(x - lattice_.origin, index_gradients_[axis]) + 0.5;
    if (!(along > 0 && along < lattice_.size[axis])) {
      return std::nullopt;
    }
    const auto voxel = static_cast<unsigned>(along);
    place.within_voxel[axis] = along - voxel;
    brick[axis] = static_cast<int>(voxel / brick_voxels);
    place.first = place.first * brick_side + voxel % brick_voxels;
  }
  place.brick = brick_grid_.offset(brick);
  return place;
}

[[gnu::flatten]] LevelSets::Value LabelLevelSets::at(int function, const Vec3& x) const {
  const std::optional<Place> place = place_of(x);
  if (!place) {
    return {function == 0 ? 1.0 : -1.0, {}};
  }
  const int run = splines_[function].bricks[place->brick];
  if (run < 0) {
    constexpr double far = 20;
    return {run == all_positive ? far : -far, {}};
  }
  const float* first = &splines_[function].coefficients[run * brick_size + place->first];
  const auto [u, v, w] = place->within_voxel.components;
  const Vec3 line = spline_line(first, spline_weights(v), spline_weights(w));
  const Vec3 weights = spline_weights(u);
  return {dot(line, weights),
          index_gradients_[0] * dot(line, spline_slopes(u)) +
              index_gradients_[1] * dot(spline_line(first, spline_slopes(v), spline_weights(w)), weights) +
              index_gradients_[2] * dot(spline_line(first, spline_weights(v), spline_slopes(w)), weights)};
}

[[gnu::flatten]] int LabelLevelSets::region_at(const Vec3& x) const {
  const std::optional<Place> place = place_of(x);
  const auto last = static_cast<int>(materials_.size()) - 1;
  for (int function = 0; place && function < last; ++function) {
    const int run = splines_[function].bricks[place->brick];
    const auto [u, v, w] = place->within_voxel.components;
    if (run < 0 ? run == all_positive
                : dot(spline_line(&splines_[function].coefficients[run * brick_size + place->first],
                                  spline_weights(v), spline_weights(w)),
                      spline_weights(u)) > 0) {
      return function;
    }
  }
  return place ? last : 0;
}

/// The curvature is that of second differences along three tangents, over a little more than a voxel.
double LabelLevelSets::feature_radius(int function, const Vec3& x, double voxel) const {
  const auto [level, gradient] = at(function, x);
  const Vec3 normal = gradient / norm(gradient);
  const Vec3 aside = tangent_to(normal);
  const Vec3 u = aside / norm(aside);
  const double step = 1.5 * voxel;
  double curvature = 1e-3 / voxel;
  for (const double angle : {0.0, pi / 3, 2 * pi / 3}) {
    const Vec3 tangent = (u * std::cos(angle) + cross(normal, u) * std::sin(angle)) * step;
    const double bend = at(function, x + tangent).level + at(function, x - tangent).level - 2 * level;
    curvature = std::max(curvature, std::abs(bend) / (step * step * norm(gradient)));
  }
  constexpr int widest_sheet = 4;  // Voxels. Wider ones are found by the cells that their curvature asks for.
  for (int width = 1; width <= widest_sheet && width * voxel * curvature < 1; ++width) {
    const Vec3 across = normal * ((width + 0.5) * voxel);
    if (at(function, x + across).level < 0 || at(function, x - across).level > 0) {
      return width * voxel;
    }
  }
  return std::max(1 / curvature, voxel);
}

/// How far an interface may be from its faces.
double LabelLevelSets::reach() const {
  return std::max({norm(lattice_.steps[0]), norm(lattice_.steps[1]), norm(lattice_.steps[2])});
}

std::vector<LevelSets::Feature> LabelLevelSets::features(MPI_Comm comm) const {
  const double voxel = 2 * sampling_length();
  std::vector<Feature> found;
  for (const Run& voxels : sheets_in_turn(comm, volume_.lattice)) {
    volume_.for_each_interface(voxels, [&](const Lattice::Index& own, int face, int material, int beyond) {
      if ((own[0] + own[1] + own[2]) % 2 == 0) {  // Every other voxel is dense enough.
        const Vec3 middle = face_center(volume_.lattice, own, face);
        const int function = function_between(material, beyond);
        const std::optional<Vec3> x = projected(function, middle, reach());
        found.push_back({x.value_or(middle), x ? feature_radius(function, *x, voxel) : voxel});
      }
    });
  }
  return found;
}

void LabelLevelSets::survey_moves(MPI_Comm comm, Smoothing& report) {
  const double voxel = std::cbrt(std::abs(lattice_.voxel_volume()));
  for (const Run& voxels : sheets_in_turn(comm, volume_.lattice)) {
    volume_.for_each_interface(voxels, [&](const Lattice::Index& own, int face, int material, int beyond) {
      const Vec3 middle = face_center(volume_.lattice, own, face);
      const std::optional<Vec3> x = projected(function_between(material, beyond), middle, reach());
      report.add_move(x ? norm(*x - middle) : voxel / 2, 1);
      bounds_.include(middle);
    });
  }
  bounds_ = box_of_ranks(comm, bounds_);
  bounds_ = Box::around({bounds_.low, bounds_.high}, reach());
}

// The volumes come from one random point in each voxel beside an interface, or from more if there are few.
void LabelLevelSets::survey_volumes(MPI_Comm comm, Smoothing& report) const {
  const Lattice& lattice = volume_.lattice;
  const double voxel_volume = std::abs(lattice.voxel_volume());
  const Lattice with_rim{{lattice.size[0] + 2, lattice.size[1] + 2, lattice.size[2] + 2}, {}, {}};
  std::vector<Lattice::Index> beside;
  for (const Run& voxels : sheets_in_turn(comm, with_rim)) {
    for (std::size_t voxel = voxels.first; voxel < voxels.end; ++voxel) {
      const auto [i, j, k] = with_rim.index(voxel);
      const Lattice::Index at{i - 1, j - 1, k - 1};
      const int material = volume_.at(at);
      if (material != no_material) {
        report.volumes[material] += voxel_volume;
      }
      for (int face = 0; face < 6; ++face) {
        if (volume_.at(Lattice::across(at, face)) != material) {
          beside.push_back(at);
          break;
        }
      }
    }
  }
  constexpr double least_samples = 1e6;
  const int samples =
      static_cast<int>(least_samples / sum_over(comm, static_cast<double>(beside.size()))) + 1;
  std::mt19937 random;
  std::uniform_real_distribution<double> offset(-0.5, 0.5);
  std::optional<int> plane;
  for (const auto& [i, j, k] : beside) {
    if (std::exchange(plane, k) != k) {  // Each plane has its own points, on whatever rank.
      random.seed(k + 1);
    }
    for (int count = 0; count < samples; ++count) {
      const Vec3 x = lattice.position({i + offset(random), j + offset(random), k + offset(random)});
      for (const auto& [material, sign] :
           {std::pair{volume_.at({i, j, k}), -1}, {materials_[region_at(x)], 1}}) {
        if (material != no_material) {
          report.gains[material] += sign * voxel_volume / samples;
        }
      }
    }
  }
}

}  // namespace equipot
