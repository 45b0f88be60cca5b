#include "equipot/statics/body_layout.h"

#include <algorithm>
#include <limits>

#include "equipot/base/error.h"

namespace equipot {
namespace {

constexpr double slack = 1e-9;  // Relative lengths below this are rounding.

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
/// A cell may be wider than a marked one by this multiple of their distance. It is halved if it exceeds that
/// by the second factor.
constexpr double grid_growth = 1.5;
constexpr double grid_oversize = 1.2;

[[noreturn]] void refuse_body(const Body& body, const std::string& problem) {
  throw InputError(body.origin + ": " + problem + "; move it, or mesh the geometry with Gmsh");
}

Ball ring_of(const Shape& shape) {
  return {Shape{shape.round_axes, {}, {}}.radial(shape.center), shape.half[0]};
}

bool is_same_ring(const Ball& a, const Ball& b) {
  return norm(a.center - b.center) + std::abs(a.radius - b.radius) < slack * a.radius;
}

/// Whether a shape is clear inside the round wall of another, or has that very wall.
bool encloses(const Shape& outer, const Shape& inner) {
  if (outer.round_axes == 0) {
    return false;
  }
  const Vec3 offset = outer.radial(inner.center);
  if (inner.round_axes == outer.round_axes) {
    return norm(offset) + inner.half[0] < (1 - slack) * outer.half[0] ||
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

/// Puts in rings until none is more than twice as large as the one before.
void fill_rings(std::vector<Ball>& rings) {
  for (std::size_t k = 1; k < rings.size();) {
    const Ball inner = rings[k - 1];
    const Ball outer = rings[k];
    if (outer.radius <= widest_ring_ratio * inner.radius) {
      ++k;
      continue;
    }
    const double radius = std::sqrt(inner.radius * outer.radius);
    const double part = (radius - inner.radius) / (outer.radius - inner.radius);
    rings.insert(rings.begin() + static_cast<std::ptrdiff_t>(k),
                 {inner.center + (outer.center - inner.center) * part, radius});
  }
}

class Planner {
 public:
  Planner(const Bodies& bodies, const Vec3& low, const Vec3& high)
      : bodies_(bodies), dimension_(bodies.dimension), low_(low), high_(high) {
    for (const Body& body : bodies.bodies) {
      inner_.push_back(&body);
    }
    const auto radius = [](const Body* body) { return body->shape.round_axes > 0 ? body->shape.half[0] : 0; };
    std::stable_sort(inner_.begin(), inner_.end(),
                     [&](const Body* a, const Body* b) { return radius(a) > radius(b); });
    layout_.dimension = dimension_;
    layout_.is_open = !bodies.domain;
  }

  BodyLayout plan(const std::vector<Ball>& foci) && {
    find_rings_around();
    find_cavities();
    find_grid();
    if (layout_.is_open) {
      add_far_interface();
    }
    fill_rings(layout_.around.rings);
    for (int axis = 0; axis < dimension_; ++axis) {
      place_planes(axis, foci);
    }
    return std::move(layout_);
  }

 private:
  /// A coordinate, and the width of the cells beside it.
  using Mark = std::pair<double, double>;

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
      layout_.cavities[k].half_width = room_for(*owners_[k]);
    }
  }

  /// Half the width of the widest cavity that leaves the other cavities and the faces of boxes alone.
  double room_for(const Body& body) const {
    const Shape& shape = body.shape;
    double room = 2 * shape.half[0];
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
    for (const Body* body : inner_) {
      for (int axis = 0; axis < dimension_; ++axis) {
        double reach = body->shape.half[axis] * (axis < body->shape.round_axes ? 1 : room_around_box);
        for (std::size_t k = 0; k < owners_.size(); ++k) {
          reach =
              owners_[k] == body && axis < body->shape.round_axes ? layout_.cavities[k].half_width : reach;
        }
        low[axis] = std::min(low[axis], body->shape.center[axis] - reach);
        high[axis] = std::max(high[axis], body->shape.center[axis] + reach);
      }
    }
    grid_ = {0, (low + high) / 2, (high - low) / 2};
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

  std::vector<Mark> marks_along(int axis) const {
    const double half = grid_.half[axis];
    const double center = grid_.center[axis];
    std::vector<Mark> marks{{center - half, 2 * half}, {center + half, 2 * half}};
    const auto add = [&](double middle, double offset, double width) {
      for (const double x : {middle - offset, middle + offset}) {
        marks.emplace_back(std::clamp(x, center - half, center + half), width);
      }
    };
    for (const Body& body : bodies_.bodies) {
      if (axis >= body.shape.round_axes) {
        Vec3 sorted = body.shape.half;
        std::sort(sorted.components.begin(), sorted.components.end());
        add(body.shape.center[axis], body.shape.half[axis], 2 * sorted[1]);
      }
    }
    for (const Nest& cavity : layout_.cavities) {
      const double width = cavity.half_width;
      const double gap = width / cavity.rings.back().radius - 1;
      if (axis < cavity.round_axes) {
        add(cavity.center[axis], width, width);
        add(cavity.center[axis], 0,
            width * std::min(1.0, 2 * std::sqrt(gap)));  // The breadth of a narrow gap.
      }
    }
    std::sort(marks.begin(), marks.end());
    return marks;
  }

  void place_planes(int axis, const std::vector<Ball>& foci) {
    std::vector<Mark> marks = marks_along(axis);
    std::vector<double>& planes = layout_.planes.at(axis);
    for (const Mark& mark : marks) {
      if (planes.empty() || mark.first > planes.back() + slack * grid_.half[axis]) {
        planes.push_back(mark.first);
      }
    }
    for (const Ball& focus : foci) {
      marks.emplace_back(focus.center[axis], focus.radius);
    }
    const double thinnest = std::min({grid_.half[0], grid_.half[1], grid_.half[dimension_ - 1]});
    const double widest = std::clamp(2 * thinnest, grid_.half[axis] / 16, grid_.half[axis]);
    for (std::size_t k = 1; k < planes.size();) {
      double allowed = widest;
      for (const auto& [x, width] : marks) {
        allowed = std::min(allowed, width + grid_growth * std::max({planes[k - 1] - x, x - planes[k], 0.0}));
      }
      if (planes[k] - planes[k - 1] > grid_oversize * allowed) {
        planes.insert(planes.begin() + static_cast<std::ptrdiff_t>(k), (planes[k - 1] + planes[k]) / 2);
      } else {
        ++k;
      }
    }
  }

  const Bodies& bodies_;
  int dimension_;
  Vec3 low_, high_;
  std::vector<const Body*> inner_;   // Those in the grid, by falling radius.
  std::vector<const Body*> owners_;  // The outermost of each cavity.
  Shape grid_;
  BodyLayout layout_;
};

}  // namespace

BodyLayout lay_out_bodies(const Bodies& bodies, const Vec3& low, const Vec3& high,
                          const std::vector<Ball>& foci) {
  return Planner(bodies, low, high).plan(foci);
}

}  // namespace equipot
