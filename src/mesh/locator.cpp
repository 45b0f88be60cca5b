#include "equipot/mesh/locator.h"

#include <fmt/format.h>

#include <algorithm>
#include <boost/geometry/algorithms/disjoint.hpp>
#include <boost/geometry/geometries/box.hpp>
#include <boost/geometry/geometries/point.hpp>
#include <boost/geometry/index/rtree.hpp>
#include <boost/geometry/strategies/strategies.hpp>
#include <limits>
#include <utility>

#include "equipot/base/error.h"
#include "equipot/base/parallel.h"
#include "equipot/model/size_field.h"

namespace equipot {
namespace {

namespace geometry = boost::geometry;
using TreePoint = geometry::model::point<float, 3, geometry::cs::cartesian>;
using TreeBox = geometry::model::box<TreePoint>;
using TreeEntry = std::pair<TreeBox, int>;

/// Allows for rounding a coordinate to float.
constexpr double float_margin = 1e-6;
/// Cells are tried if the point is within this many radii of their centre: a little more than
/// curved_cell_margin.
constexpr double candidate_radii = 1.25;
/// A point that no cell holds is moved into the nearest, if it is within this part of that cell's radius.
constexpr double largest_move = 0.05;
/// The relative size of rounding errors in a position.
constexpr double position_rounding = 1e-13;
/// A cell holds a point, or touches it, if the point's reference coordinates are outside by less than these.
constexpr double holding_shortfall = 1e-10;
constexpr double touching_shortfall = 1e-6;
/// Newton's method has run into a face when it can move by only this part of what it is denied.
constexpr double blocked_step = 1e-3;

TreeBox box_around(const Ball& ball) {
  const double reach = curved_cell_margin * ball.radius + float_margin * norm(ball.center);
  const auto corner = [&](double shift) {
    return TreePoint(static_cast<float>(ball.center[0] + shift), static_cast<float>(ball.center[1] + shift),
                     static_cast<float>(ball.center[2] + shift));
  };
  return {corner(-reach), corner(reach)};
}

struct Match {
  double distance = std::numeric_limits<double>::max();
  Vec3 xi;
  double shortfall = 0;  // Of xi.
};

/// Newton's method, kept inside the cell. It ends early where it runs into a face.
Match invert_map(const Mesh& mesh, int cell, const Vec3& point) {
  const ReferenceCell& reference = mesh.reference();
  Match match{0, reference.center()};
  for (int step = 0; step < 60; ++step) {
    const MappedPoint mapped = mesh.map(cell, match.xi);
    const Vec3 gap = point - mapped.position;
    match.distance = norm(gap);
    const std::array<Vec3, 3> inverse = mapped.inverse(reference.dimension);
    const Vec3 wanted(dot(inverse[0], gap), dot(inverse[1], gap), dot(inverse[2], gap));
    match.shortfall = norm(wanted);
    const Vec3 next = reference.clamp(match.xi + wanted);
    if (!(norm(next - match.xi) >
          std::max(position_rounding, blocked_step * norm(next - match.xi - wanted)))) {
      break;
    }
    // Far cells grow without bound towards one face: approach faces by halves at first.
    match.xi = step < 2 && norm(wanted) > 1 ? (match.xi + next) * 0.5 : next;
  }
  return match;
}

}  // namespace

struct Locator::Tree {
  explicit Tree(const Mesh& mesh) {
    bounds.reserve(mesh.cell_count());
    for (int cell = 0; cell < mesh.cell_count(); ++cell) {
      bounds.push_back(mesh.bounds(cell));
    }
  }

  geometry::index::rtree<TreeEntry, geometry::index::linear<16>> boxes;
  std::vector<Ball> bounds;
};

std::vector<int> touched_items(const std::vector<LocatedPoint>& points, int each) {
  std::vector<int> items(points.size());
  std::transform(points.begin(), points.end(), items.begin(),
                 [&](const LocatedPoint& point) { return point.index / each; });
  std::sort(items.begin(), items.end());
  return {items.begin(), std::unique(items.begin(), items.end())};
}

void renumber(std::vector<LocatedPoint>& points, const std::vector<int>& touched, int each) {
  for (LocatedPoint& point : points) {
    const auto place = std::lower_bound(touched.begin(), touched.end(), point.index / each) - touched.begin();
    point.index = static_cast<int>(place) * each + point.index % each;
  }
}

Locator::Locator(const Mesh& mesh) : mesh_(mesh), tree_(std::make_unique<Tree>(mesh)) {
  index_cells([](const Ball& /*bounds*/) { return true; });
}

Locator::Locator(const Mesh& mesh, const Balls& places)
    : mesh_(mesh), tree_(std::make_unique<Tree>(mesh)), moves_any_point_(true) {
  Box own;
  for (const Ball& bounds : tree_->bounds) {
    own.include(bounds.center - Vec3(1, 1, 1) * (candidate_radii * bounds.radius));
    own.include(bounds.center + Vec3(1, 1, 1) * (candidate_radii * bounds.radius));
  }
  std::vector<SizeField::Target> targets;
  for (std::size_t k = 0; k < places.count; ++k) {
    if (const Ball place = places.at(k); own.distance_to(place.center) <= place.radius) {
      targets.push_back({place.center, -place.radius});
    }
    if (targets.size() > tree_->bounds.size()) {  // Their tree would be the larger one.
      index_cells([](const Ball& /*bounds*/) { return true; });
      return;
    }
  }
  const SizeField gaps(std::move(targets));
  index_cells(
      [&](const Ball& bounds) { return gaps.is_below(bounds.center, candidate_radii * bounds.radius); });
}

void Locator::index_cells(const std::function<bool(const Ball&)>& is_wanted) {
  std::vector<TreeEntry> entries;
  for (int cell = 0; cell < mesh_.cell_count(); ++cell) {
    if (const Ball& bounds = tree_->bounds[cell]; is_wanted(bounds)) {
      entries.emplace_back(box_around(bounds), cell);
    }
  }
  tree_->boxes = {entries.begin(), entries.end()};
}

// Collective: into the cell with the nearest centre. The other ranks get a negative cell.
LocatedPoint Locator::move_into_mesh(const Vec3& point, int index) const {
  LocatedPoint moved{index, -1, {}};
  double least = Box::far;
  for (int cell = 0; cell < mesh_.cell_count(); ++cell) {
    if (const double distance = norm(tree_->bounds[cell].center - point); distance < least) {
      least = distance;
      moved.cell = cell;
    }
  }
  MPI_Comm comm = mesh_.comm();
  const double rank = min_over(comm, least) == least ? rank_of(comm) : size_of(comm);
  return min_over(comm, rank) == rank
             ? LocatedPoint{index, moved.cell, invert_map(mesh_, moved.cell, point).xi}
             : LocatedPoint{index, -1, {}};
}

Locator::~Locator() = default;

std::vector<LocatedPoint> Locator::locate(const std::vector<Vec3>& points) const {
  struct Claim {  // The layout of MPI_DOUBLE_INT.
    double distance;
    int rank;
  };
  const int rank = rank_of(mesh_.comm());
  std::vector<Claim> claims(points.size(), {Match().distance, rank});
  std::vector<LocatedPoint> found;
  std::vector<TreeEntry> hits;
  std::vector<std::pair<double, int>> candidates;
  for (std::size_t index = 0; index < points.size(); ++index) {
    const Vec3& point = points[index];
    hits.clear();
    tree_->boxes.query(geometry::index::intersects(box_around({point, 0})), std::back_inserter(hits));
    candidates.clear();
    for (const TreeEntry& hit : hits) {
      const Ball& ball = tree_->bounds[hit.second];
      // The nudge, in no special direction, ranks cells that lie symmetrically about the point.
      const double remoteness = norm((point - ball.center) / ball.radius + Vec3(1e-6, 3.14e-7, 1.73e-7));
      if (remoteness < candidate_radii && mesh_.plane_cut(hit.second).holds(point)) {
        candidates.emplace_back(remoteness * ball.radius, hit.second);
      }
    }
    std::sort(candidates.begin(), candidates.end());
    LocatedPoint best{static_cast<int>(index), -1, {}};
    for (const auto& [from_center, cell] : candidates) {
      const Match match = invert_map(mesh_, cell, point);
      // Gradients jump between the cells that share a point. The one with the nearest centre wins, whoever
      // owns it.
      const bool holds =
          match.distance < position_rounding * norm(point) || match.shortfall < holding_shortfall;
      const double distance = holds ? -1 / from_center : match.distance;
      if (distance < claims[index].distance) {
        claims[index].distance = distance;
        best.cell = cell;
        best.xi = match.xi;
      }
      if (holds) {
        break;
      }
    }
    if (best.cell >= 0) {
      found.push_back(best);
    }
  }
  MPI_Allreduce(MPI_IN_PLACE, claims.data(), static_cast<int>(claims.size()), MPI_DOUBLE_INT, MPI_MINLOC,
                mesh_.comm());
  const auto lost = [&](const LocatedPoint& point) { return claims[point.index].rank != rank; };
  found.erase(std::remove_if(found.begin(), found.end(), lost), found.end());

  std::vector<double> placed(points.size(), 0.0);
  for (const LocatedPoint& point : found) {
    placed[point.index] =
        moves_any_point_ || claims[point.index].distance < largest_move * tree_->bounds[point.cell].radius
            ? 1
            : 0;
  }
  sum_in_place(mesh_.comm(), placed);
  for (std::size_t index = 0; index < points.size(); ++index) {
    const Vec3& point = points[index];
    if (placed[index] == 0 && !moves_any_point_) {
      throw RunError(fmt::format("no cell of the mesh holds the point ({:g}, {:g}, {:g}) m", point[0],
                                 point[1], point[2]));
    }
    if (placed[index] == 0) {
      if (const LocatedPoint moved = move_into_mesh(point, static_cast<int>(index)); moved.cell >= 0) {
        found.push_back(moved);
      }
    }
  }
  std::stable_sort(found.begin(), found.end(), [](const auto& a, const auto& b) { return a.cell < b.cell; });
  return found;
}

bool Locator::touches(int cell, const Vec3& point) const {
  return invert_map(mesh_, cell, point).shortfall < touching_shortfall;
}

std::vector<int> Locator::cells_near(const Vec3& point, double factor) const {
  std::vector<int> cells;
  for (int cell = 0; cell < mesh_.cell_count(); ++cell) {
    const Vec3 gap = point - tree_->bounds[cell].center;
    const double reach = factor * tree_->bounds[cell].radius;
    if (dot(gap, gap) < reach * reach) {
      cells.push_back(cell);
    }
  }
  return cells;
}

}  // namespace equipot
