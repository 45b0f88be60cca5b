#include "equipot/statics/body_layout.h"

#include <algorithm>
#include <limits>

#include "equipot/base/error.h"
#include "equipot/statics/grid_planes.h"

namespace equipot {
namespace {

// The numbers below keep the cells in good shape. They change the cost of meeting a tolerance, but not the
// model.

/// A ring is added between two whose radii differ by more than a factor of two, with a margin for rounding.
constexpr double widest_ring_ratio = 2.01;
/// A round body's cavity must be at least this much wider than the body.
constexpr double narrowest_cavity = 1.001;
/// The corners of the grid reach this part of the way to the ring around it; farther if it must hold bodies.
constexpr double empty_grid_reach = 0.75;
constexpr double filled_grid_reach = 0.95;
/// In open space the grid reaches this many half widths from the centre of a body with flat sides.
constexpr double room_around_box = 1.5;
/// A flat grid is widened to its longest side over this.
constexpr double flat_grid_ratio = 1.5;
/// The first ring around the grid, over the distance of its corners; and the far interface, over the reach of
/// all that must have finite cells.
constexpr double first_ring_reach = 1.25;
constexpr double far_interface_reach = 1.5;

// A plane of the grid runs through all of it. So fine planes at a small body would cut slivers out of the
// large cells far from it, and their numbers along the three axes would multiply. Rings and frames grow in
// all directions at once, and take over where the scales are far apart.

/// A solid body is slender if it is this many times as long as wide.
constexpr double slender_length = 5;
/// A cavity is widened if there is room for this many radii of its body. It takes a part of that room, which
/// leaves cells of its own size between neighbours.
constexpr double thin_body_room = 8;
constexpr double wide_cavity_share = 2.0 / 3;
/// Its rings may be farther apart than others, since the field there is that of a line or a point.
constexpr double wide_cavity_ring_ratio = 3;
/// The grid reaches beyond the bodies by this part of their longest extent.
constexpr double grid_margin = 0.25;
/// In the open plane it does so only if that margin is this many times the reach of the smallest body. The
/// cells beyond the grid would otherwise be far too long for that body's field. In three dimensions the
/// further planes cost more than they gain.
constexpr double scattered_margin = 2;
/// Frames are used if the domain is this many times longer than that grid along some axis.
constexpr double framed_domain_ratio = 4;
/// Each frame reaches beyond the one before by this multiple of that one's distance from the bodies.
constexpr double frame_growth = 2.5;

[[noreturn]] void refuse_body(const Body& body, const std::string& problem) {
  throw InputError(body.origin + ": " + problem + "; move it, or mesh the geometry with Gmsh");
}

Ball ring_of(const Shape& shape) {
  return {Shape{shape.round_axes, {}, {}}.radial(shape.center), shape.half[0]};
}

bool is_same_ring(const Ball& a, const Ball& b) {
  return norm(a.center - b.center) + std::abs(a.radius - b.radius) < layout_slack * a.radius;
}

/// Whether a shape is clear inside the round wall of another, or has that very wall.
bool encloses(const Shape& outer, const Shape& inner) {
  if (outer.round_axes == 0) {
    return false;
  }
  const Vec3 offset = outer.radial(inner.center);
  if (inner.round_axes == outer.round_axes) {
    return norm(offset) + inner.half[0] < (1 - layout_slack) * outer.half[0] ||
           is_same_ring(ring_of(outer), ring_of(inner));
  }
  Vec3 corner;
  for (int axis = 0; axis < outer.round_axes; ++axis) {
    corner[axis] = std::abs(offset[axis]) + inner.half[axis];
  }
  return norm(corner) < outer.half[0];
}

void add_inner_ring(Nest& nest, const Shape& shape) {
  nest.round_axes = shape.round_axes;
  if (nest.rings.empty() || !is_same_ring(nest.rings.front(), ring_of(shape))) {
    nest.rings.insert(nest.rings.begin(), ring_of(shape));
  }
}

/// Puts in rings until none is larger than the one before by more than a ratio.
void fill_rings(std::vector<Ball>& rings, double ratio = widest_ring_ratio) {
  for (std::size_t k = 1; k < rings.size();) {
    const Ball inner = rings[k - 1];
    const Ball outer = rings[k];
    if (outer.radius <= ratio * inner.radius) {
      ++k;
      continue;
    }
    const double radius = std::sqrt(inner.radius * outer.radius);
    const double part = (radius - inner.radius) / (outer.radius - inner.radius);
    rings.insert(rings.begin() + static_cast<std::ptrdiff_t>(k),
                 {inner.center + (outer.center - inner.center) * part, radius});
  }
}

bool is_slender(const Shape& shape) {
  const Vec3 sorted = sorted_halves(shape);
  return !shape.is_sheet() && sorted[2] >= slender_length * sorted[1];
}

void include(Frame& frame, const Vec3& center, const Vec3& half) {
  for (int axis = 0; axis < 3; ++axis) {
    frame[0][axis] = std::min(frame[0][axis], center[axis] - half[axis]);
    frame[1][axis] = std::max(frame[1][axis], center[axis] + half[axis]);
  }
}

double longest_side(const Frame& frame) {
  const Vec3 sides = frame[1] - frame[0];
  return std::max({sides[0], sides[1], sides[2]});
}

class Planner {
 public:
  Planner(const Bodies& bodies, const Vec3& low, const Vec3& high, const LayoutRequest& request)
      : bodies_(bodies), request_(request), dimension_(bodies.dimension), low_(low), high_(high) {
    for (const Body& body : bodies.bodies) {
      inner_.push_back(&body);
    }
    const auto radius = [](const Body* body) { return body->shape.round_axes > 0 ? body->shape.half[0] : 0; };
    std::stable_sort(inner_.begin(), inner_.end(),
                     [&](const Body* a, const Body* b) { return radius(a) > radius(b); });
    layout_.dimension = dimension_;
    layout_.is_open = !bodies.domain;
  }

  BodyLayout plan() && {
    find_rings_around();
    find_cavities();
    // Slivers cost the direct solver of plane problems nothing.
    const bool may_span_scales = request_.may_span_scales && dimension_ == 3;
    if (may_span_scales) {
      widen_cavities();
      find_slender_bodies();
    }
    find_grid();
    for (const int body : layout_.slender_bodies) {
      add_rings_at_edge(bodies_.bodies[body].shape);
    }
    if (may_span_scales && !layout_.is_open && layout_.around.round_axes == 0 && !inner_.empty()) {
      find_frames();
    }
    if (layout_.is_open) {
      add_far_interface();
    }
    fill_rings(layout_.around.rings);
    place_grid_planes(bodies_, request_, grid_, {low_, high_}, layout_);
    return std::move(layout_);
  }

 private:
  void find_rings_around() {
    Nest& around = layout_.around;
    around.round_axes = bodies_.domain ? bodies_.domain->round_axes : dimension_;
    if (bodies_.domain && around.round_axes > 0) {
      add_inner_ring(around, *bodies_.domain);
    }
    while (!inner_.empty() && around.round_axes > 0 && inner_[0]->shape.round_axes == around.round_axes &&
           std::all_of(inner_.begin(), inner_.end(),
                       [&](const Body* body) { return encloses(inner_[0]->shape, body->shape); })) {
      if (bodies_.domain && !encloses(*bodies_.domain, inner_[0]->shape)) {
        refuse_body(*inner_[0], "this body touches or crosses the wall");
      }
      add_inner_ring(around, inner_[0]->shape);
      inner_.erase(inner_.begin());
    }
  }

  void find_cavities() {
    std::vector<const Body*> innermost;
    for (const Body* body : inner_) {
      if (body->shape.round_axes == 0) {
        continue;
      }
      std::size_t k = 0;
      while (k < innermost.size() && (innermost[k]->shape.round_axes != body->shape.round_axes ||
                                      !encloses(innermost[k]->shape, body->shape))) {
        ++k;
      }
      if (k == innermost.size()) {
        innermost.push_back(body);
        owners_.push_back(body);
        layout_.cavities.push_back({body->shape.round_axes, ring_of(body->shape).center, 0, {}});
      }
      innermost[k] = body;
      add_inner_ring(layout_.cavities[k], body->shape);
    }
    for (std::size_t k = 0; k < owners_.size(); ++k) {
      layout_.cavities[k].half_width = room_for(*owners_[k], 2 * owners_[k]->shape.half[0]);
    }
  }

  /// Thin bodies get cavities of one width, so that those in a row share their planes.
  void widen_cavities() {
    Frame all{inner_.empty() ? Vec3() : inner_[0]->shape.center, {}};
    all[1] = all[0];
    for (const Body* body : inner_) {
      include(all, body->shape.center, body->shape.half);
    }
    std::vector<Nest*> thin;
    double width = longest_side(all);
    for (std::size_t k = 0; k < owners_.size(); ++k) {
      const Shape& shape = owners_[k]->shape;
      double room = room_for(*owners_[k], longest_side(all));
      for (int axis = 0; axis < shape.round_axes && bodies_.domain; ++axis) {
        room = std::min({room, shape.center[axis] - low_[axis], high_[axis] - shape.center[axis]});
      }
      if (room >= thin_body_room * shape.half[0]) {
        thin.push_back(&layout_.cavities[k]);
        width = std::min(width, wide_cavity_share * room);
      }
    }
    for (Nest* cavity : thin) {
      if (width > 2 * cavity->half_width) {
        cavity->half_width = width;
        cavity->is_wide = true;
        layout_.spans_scales = true;
      }
    }
  }

  void find_slender_bodies() {
    for (const Body* body : inner_) {
      if (is_slender(body->shape)) {
        layout_.slender_bodies.push_back(static_cast<int>(body - bodies_.bodies.data()));
        layout_.spans_scales = true;
      }
    }
  }

  /// On both sides of a cylinder's wall, wherever they keep clear of the other rings.
  void add_rings_at_edge(const Shape& shape) {
    const Ball wall = ring_of(shape);
    for (Nest& cavity : layout_.cavities) {
      std::vector<Ball>& rings = cavity.rings;
      if (shape.round_axes == 0 || std::none_of(rings.begin(), rings.end(),
                                                [&](const Ball& ring) { return is_same_ring(wall, ring); })) {
        continue;
      }
      double gap = request_.edge_cell * wall.radius;
      while (gap < wall.radius / 2) {
        for (const double radius : {wall.radius - gap, wall.radius + gap}) {
          const auto is_clear = [&](const Ball& ring) {
            return std::abs(ring.radius - radius) - norm(ring.center - wall.center) > gap / 2;
          };
          if (radius + gap / 2 + norm(wall.center - cavity.center) < cavity.half_width &&
              std::all_of(rings.begin(), rings.end(), is_clear)) {
            rings.insert(std::find_if(rings.begin(), rings.end(),
                                      [&](const Ball& ring) { return ring.radius > radius; }),
                         {wall.center, radius});
          }
        }
        gap *= edge_ratio;
      }
    }
  }

  /// Shrinks the grid from the domain to the bodies' surroundings, if that is worth it.
  void find_frames() {
    Frame frame{inner_[0]->shape.center, inner_[0]->shape.center};
    for (const Body* body : inner_) {
      include(frame, body->shape.center, body->shape.half);
    }
    for (std::size_t k = 0; k < owners_.size(); ++k) {
      Vec3 half;
      std::fill_n(half.components.begin(), layout_.cavities[k].round_axes, layout_.cavities[k].half_width);
      include(frame, owners_[k]->shape.center, half);
    }
    double margin = grid_margin * longest_side(frame);
    frame = grown(frame, margin);
    bool is_small = false;
    for (int axis = 0; axis < 3; ++axis) {
      is_small = is_small || high_[axis] - low_[axis] > framed_domain_ratio * longest_side(frame);
    }
    if (!is_small) {
      return;
    }
    grid_ = {0, (frame[0] + frame[1]) / 2, (frame[1] - frame[0]) / 2};
    layout_.spans_scales = true;
    layout_.frames = {frame};
    while (norm(frame[0] - low_) + norm(frame[1] - high_) > 0) {
      frame = grown(frame, frame_growth * margin);
      margin *= 1 + frame_growth;
      layout_.frames.push_back(frame);
    }
  }

  /// A side that would come within half a step of the domain's wall goes all the way to it.
  Frame grown(Frame frame, double step) const {
    for (int axis = 0; axis < 3; ++axis) {
      frame[0][axis] = frame[0][axis] - low_[axis] < 1.5 * step ? low_[axis] : frame[0][axis] - step;
      frame[1][axis] = high_[axis] - frame[1][axis] < 1.5 * step ? high_[axis] : frame[1][axis] + step;
    }
    return frame;
  }

  /// Half the width of the widest cavity, up to `room`, that leaves the other cavities and the faces of boxes
  /// alone.
  double room_for(const Body& body, double room) const {
    const Shape& shape = body.shape;
    for (const Body* other : owners_) {
      double gap = 0;
      for (int axis = 0; axis < std::min(shape.round_axes, other->shape.round_axes); ++axis) {
        gap = std::max(gap, std::abs(shape.center[axis] - other->shape.center[axis]));
      }
      room = other == &body ? room
                            : std::min(room, gap * shape.half[0] / (shape.half[0] + other->shape.half[0]));
    }
    for (const Body* box : inner_) {
      double outside = -std::numeric_limits<double>::infinity();
      for (int axis = 0; axis < shape.round_axes; ++axis) {
        outside =
            std::max(outside, std::abs(shape.center[axis] - box->shape.center[axis]) - box->shape.half[axis]);
      }
      room = box->shape.round_axes == 0 ? std::min(room, std::abs(outside)) : room;
    }
    if (room < narrowest_cavity * shape.half[0]) {
      refuse_body(body, "the box around this body meets another body, or the box around it");
    }
    return room;
  }

  void find_grid() {
    Nest& around = layout_.around;
    if (!around.rings.empty()) {
      const Ball& ring = around.rings.front();
      const double half = ring.radius * (inner_.empty() ? empty_grid_reach : filled_grid_reach) /
                          std::sqrt(around.round_axes);
      around.center = ring.center;
      grid_ = {0, (low_ + high_) / 2, (high_ - low_) / 2};
      for (int axis = 0; axis < around.round_axes; ++axis) {
        grid_.center[axis] = ring.center[axis];
        grid_.half[axis] = half;
      }
      check_boxes_fit();
    } else if (layout_.is_open) {
      surround_bodies();
    } else {
      grid_ = *bodies_.domain;
    }
    for (std::size_t k = 0; k < owners_.size(); ++k) {
      Nest& cavity = layout_.cavities[k];
      for (int axis = 0; axis < cavity.round_axes; ++axis) {
        cavity.half_width = std::min(cavity.half_width,
                                     grid_.half[axis] - std::abs(cavity.center[axis] - grid_.center[axis]));
      }
      if (cavity.half_width < narrowest_cavity * cavity.rings.back().radius) {
        refuse_body(*owners_[k], "this body is too near the surface around it");
      }
      fill_rings(cavity.rings);
      if (const Ball last = cavity.rings.back(); cavity.half_width > 2 * widest_ring_ratio * last.radius) {
        cavity.rings.push_back({last.center, cavity.half_width / 2});
        fill_rings(cavity.rings, wide_cavity_ring_ratio);
      }
    }
  }

  void check_boxes_fit() const {
    for (const Body* body : inner_) {
      for (int axis = 0; axis < layout_.around.round_axes; ++axis) {
        if (std::abs(body->shape.center[axis] - grid_.center[axis]) + body->shape.half[axis] >
            grid_.half[axis]) {
          refuse_body(*body, "this body reaches beyond the box that fits into the round surface around it");
        }
      }
    }
  }

  /// A grid of about equal sides, with a margin about the bodies.
  void surround_bodies() {
    Vec3 low = inner_.empty() ? low_ : inner_[0]->shape.center;
    Vec3 high = inner_.empty() ? high_ : low;
    double least_reach = HUGE_VAL;
    for (const Body* body : inner_) {
      double longest_reach = 0;
      for (int axis = 0; axis < dimension_; ++axis) {
        double reach = body->shape.half[axis] * (axis < body->shape.round_axes ? 1 : room_around_box);
        for (std::size_t k = 0; k < owners_.size(); ++k) {
          reach =
              owners_[k] == body && axis < body->shape.round_axes ? layout_.cavities[k].half_width : reach;
        }
        low[axis] = std::min(low[axis], body->shape.center[axis] - reach);
        high[axis] = std::max(high[axis], body->shape.center[axis] + reach);
        longest_reach = std::max(longest_reach, reach);
      }
      least_reach = std::min(least_reach, longest_reach);
    }
    grid_ = {0, (low + high) / 2, (high - low) / 2};
    if (const double margin = grid_margin * longest_side({low, high});
        dimension_ == 2 && request_.may_span_scales && margin > scattered_margin * least_reach) {
      grid_.half = grid_.half + Vec3{margin, margin, 0};
      layout_.spans_scales = true;
    }
    const double longest = std::max({grid_.half[0], grid_.half[1], grid_.half[2]});
    for (int axis = 0; axis < dimension_; ++axis) {
      grid_.half[axis] = grid_.half[axis] < longest / 3 ? longest / flat_grid_ratio : grid_.half[axis];
    }
    layout_.around.center = grid_.center;
  }

  void add_far_interface() {
    Nest& around = layout_.around;
    if (around.rings.empty()) {
      around.rings.push_back({grid_.center, first_ring_reach * norm(grid_.half)});
    }
    const Ball last = around.rings.back();
    const double reach = norm((low_ + high_) / 2 - last.center) + norm(high_ - low_) / 2;
    around.rings.push_back({last.center, std::max(2 * last.radius, far_interface_reach * reach)});
  }

  const Bodies& bodies_;
  const LayoutRequest& request_;
  int dimension_;
  Vec3 low_, high_;
  std::vector<const Body*> inner_;   // Those in the grid, by falling radius.
  std::vector<const Body*> owners_;  // The outermost of each cavity.
  Shape grid_;
  BodyLayout layout_;
};

}  // namespace

BodyLayout lay_out_bodies(const Bodies& bodies, const Vec3& low, const Vec3& high,
                          const LayoutRequest& request) {
  return Planner(bodies, low, high, request).plan();
}

}  // namespace equipot
