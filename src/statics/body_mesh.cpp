// Every cell derives from a brick of the grid. In a cavity the bricks shrink into a core, and columns of
// cells lead from it through the rings to the cavity's faces. More columns stand on the faces of the whole
// grid, and lead through the rings or the frames around it.
#include "equipot/statics/body_mesh.h"

#include <algorithm>
#include <map>
#include <utility>

namespace equipot {
namespace {

/// The corners of a nest's core reach this part of the way to its first ring.
constexpr double core_corner_reach = 0.75;
/// The cells that reach to infinity end at 1 / s^2 times their inner radius, with this s.
constexpr double last_inverse_root = 1e-5;
/// A cell is a needle or a plate if one of its sides is this many times as long as the next shorter one.
constexpr double relaxed_aspect = 2;

/// The surfaces between the cells of a nest's columns, by index: the rings or the frames, and these.
constexpr int core_level = -1;
constexpr int grid_level = -2;
constexpr int infinite_level = -3;

struct Piece {
  Vec3 low, high;  // Of a brick.
  int base = -1;   // Else the piece that it derives from.
  int nest = 0;
  int face = -1;  // Of the base, for a column; else it is the base, shrunk into the core.
  int from = core_level, to = core_level;
  std::array<int, 8> vertices{};
};

class BodyMesher {
 public:
  explicit BodyMesher(const BodyLayout& layout)
      : dimension_(layout.dimension),
        nests_(layout.cavities),
        frames_(layout.frames),
        spans_scales_(layout.spans_scales) {
    nests_.push_back(layout.around);
    add_bricks(layout);
    add_columns_around(layout);
  }

  CoarseMesh build(const Bodies& bodies) && {
    CoarseMesh mesh;
    mesh.dimension = dimension_;
    std::vector<int> kept;
    std::map<int, int> used;
    for (const int index : cells_) {
      const Piece& piece = pieces_[index];
      const int region =
          piece.to == infinite_level ? bodies.background() + 1 : bodies.region_at(position(index, middle()));
      if (bodies.is_hole(region)) {
        continue;
      }
      CoarseMesh::Cell& cell = mesh.cells.emplace_back();
      for (int k = 0; k < 1 << dimension_; ++k) {
        cell.vertices[k] = used.try_emplace(piece.vertices[k], used.size()).first->second;
      }
      cell.material = region;
      const unsigned radial = piece.face < 0 ? 0 : 1U << static_cast<unsigned>(radial_axis(piece.face));
      // The map to infinity couples the nodes of a ray strongly, however long the cell is.
      cell.thin_axes =
          spans_scales_ ? thin_axes_of(index) | (piece.to == infinite_level ? radial : 0) : radial;
      kept.push_back(index);
    }
    vertices_.clear();
    mesh.map = [self = std::move(*this), kept](int cell, const DualVec3& xi) {
      return self.map(kept[cell], xi);
    };
    return mesh;
  }

 private:
  Vec3 middle() const { return ReferenceCell{CellShape::cube, dimension_}.center(); }

  /// A column keeps the axes of its base. On a lower face two change places, so that it is right-handed.
  int radial_axis(int face) const { return face % 2 == 1 ? face / 2 : (face / 2 + 1) % dimension_; }

  Vec3 position(int piece, const Vec3& xi) const {
    const DualVec3 x = map(piece, {xi[0], xi[1], xi[2]});
    return {x[0].value, x[1].value, x[2].value};
  }

  /// The two short axes of a needle or the one of a plate, along which the smoother must solve exactly.
  unsigned thin_axes_of(int piece) const {
    DualVec3 xi;
    for (int axis = 0; axis < 3; ++axis) {
      xi[axis].value = middle()[axis];
      xi[axis].slope[axis] = 1;
    }
    const DualVec3 x = map(piece, xi);
    std::array<std::pair<double, unsigned>, 3> sides{};  // Each length, with the bit of its axis.
    for (int axis = 0; axis < dimension_; ++axis) {
      sides.at(axis) = {std::hypot(x[0].slope[axis], x[1].slope[axis], x[2].slope[axis]),
                        1U << static_cast<unsigned>(axis)};
    }
    std::sort(sides.begin(), sides.end());
    if (sides[2].first > relaxed_aspect * sides[1].first) {
      return sides[0].second | sides[1].second;
    }
    return sides[1].first > relaxed_aspect * sides[0].first ? sides[0].second : 0;
  }

  /// Whether the piece's face lies where its coordinate is x.
  bool is_face_at(int piece, int face, double x, double scale) const {
    Vec3 xi = middle();
    xi[face / 2] = face % 2;
    return std::abs(position(piece, xi)[face / 2] - x) < 1e-8 * scale;
  }

  int vertex(int base, int nest, int level) {
    return level == grid_level
               ? base
               : vertices_.try_emplace({base, nest, level}, -1 - static_cast<int>(vertices_.size()))
                     .first->second;
  }

  void add_cell(const Piece& piece) {
    cells_.push_back(static_cast<int>(pieces_.size()));
    pieces_.push_back(piece);
  }

  void add_bricks(const BodyLayout& layout) {
    std::array<int, 3> counts{1, 1, 1};
    for (int axis = 0; axis < dimension_; ++axis) {
      counts[axis] = static_cast<int>(layout.planes[axis].size()) - 1;
    }
    for (int k = 0; k < counts[0] * counts[1] * counts[2]; ++k) {
      const std::array<int, 3> at{k % counts[0], k / counts[0] % counts[1], k / (counts[0] * counts[1])};
      Piece brick{{}, {0, 0, 1}};
      for (int axis = 0; axis < dimension_; ++axis) {
        brick.low[axis] = layout.planes[axis][at[axis]];
        brick.high[axis] = layout.planes[axis][at[axis] + 1];
      }
      for (int v = 0; v < 8; ++v) {
        brick.vertices[v] =
            at[0] + v % 2 + (counts[0] + 1) * (at[1] + v / 2 % 2 + (counts[1] + 1) * (at[2] + v / 4));
      }
      const auto cavity = std::find_if(layout.cavities.begin(), layout.cavities.end(), [&](const Nest& nest) {
        const Vec3 d = Shape{nest.round_axes, nest.center, {}}.radial((brick.low + brick.high) / 2);
        return std::max({std::abs(d[0]), std::abs(d[1]), std::abs(d[2])}) < nest.half_width;
      });
      if (cavity == layout.cavities.end()) {
        add_cell(brick);
      } else {
        pieces_.push_back(brick);
        fill_cavity(static_cast<int>(pieces_.size()) - 1, static_cast<int>(cavity - layout.cavities.begin()));
      }
    }
  }

  void fill_cavity(int brick, int index) {
    const Nest& nest = nests_[index];
    Piece core{{}, {}, brick, index};
    for (int k = 0; k < 1 << dimension_; ++k) {
      core.vertices[k] = vertex(pieces_[brick].vertices[k], index, core_level);
    }
    add_cell(core);
    for (int face = 0; face < 2 * nest.round_axes; ++face) {
      const double wall = nest.center[face / 2] + (face % 2 == 1 ? 1 : -1) * nest.half_width;
      if (is_face_at(brick, face, wall, nest.half_width)) {
        add_column(brick, face, index, core_level, grid_level);
      }
    }
  }

  void add_columns_around(const BodyLayout& layout) {
    const int index = static_cast<int>(nests_.size()) - 1;
    const int last = layout.is_open ? infinite_level : static_cast<int>(layout.around.rings.size()) - 1;
    for (const int cell : std::vector<int>(cells_)) {
      for (int face = 0; face < 2 * dimension_; ++face) {
        const int side = side_of_grid(layout, cell, face);
        if (side >= 0 && !frames_.empty()) {
          // The column ends with the first frame that has reached the domain's wall on this side.
          int frame = 0;
          while (frames_[frame].at(side % 2)[side / 2] != frames_.back().at(side % 2)[side / 2]) {
            add_course({{}, {}, cell, index, face, frame == 0 ? grid_level : frame, frame + 1});
            ++frame;
          }
        } else if (side >= 0 && side / 2 < layout.around.round_axes) {
          add_column(cell, face, index, grid_level, last);
        }
      }
    }
  }

  /// The side of the grid in which a cell's face lies, or -1. A column's faces need not be numbered as those.
  int side_of_grid(const BodyLayout& layout, int cell, int face) const {
    Vec3 xi = middle();
    xi[face / 2] = face % 2;
    const Vec3 x = position(cell, xi);
    for (int side = 0; side < 2 * dimension_; ++side) {
      const std::vector<double>& planes = layout.planes[side / 2];
      const double wall = side % 2 == 0 ? planes.front() : planes.back();
      if (std::abs(x[side / 2] - wall) < 1e-10 * (planes.back() - planes.front())) {
        return side;
      }
    }
    return -1;
  }

  /// From the level `first` through the rings to the level `last`.
  void add_column(int base, int face, int nest, int first, int last) {
    const int rings = static_cast<int>(nests_[nest].rings.size());
    for (int course = 0; course < rings + (last < 0 ? 1 : 0); ++course) {
      add_course(
          {{}, {}, base, nest, face, course == 0 ? first : course - 1, course == rings ? last : course});
    }
  }

  /// Gives one cell of a column its vertices, and adds it.
  void add_course(Piece piece) {
    const int axis = piece.face / 2;
    for (int k = 0; k < 1 << dimension_; ++k) {
      std::array<int, 3> bits{k % 2, k / 2 % 2, k / 4};
      std::swap(bits[axis], bits[radial_axis(piece.face)]);
      const int level = std::exchange(bits[axis], piece.face % 2) == 0 ? piece.from : piece.to;
      piece.vertices[k] =
          vertex(pieces_[piece.base].vertices[bits[0] + 2 * bits[1] + 4 * bits[2]], piece.nest, level);
    }
    add_cell(piece);
  }

  /// Where a point of the grid goes as the grid is stretched to fill a frame.
  DualVec3 on_frame(int level, DualVec3 x) const {
    const Frame& grid = frames_[0];
    const Frame& frame = frames_[std::max(level, 0)];
    for (int axis = 0; axis < 3; ++axis) {
      x[axis] =
          blend(frame[0][axis], frame[1][axis], (x[axis] - grid[0][axis]) / (grid[1][axis] - grid[0][axis]));
    }
    return x;
  }

  /// Where the ray through a point of the grid meets a level. On a ring, `stretch` multiplies the radius.
  static DualVec3 on_level(const Nest& nest, int level, DualVec3 x, const Dual& stretch = 1) {
    if (level == grid_level) {
      return x;
    }
    DualVec3 ray;
    for (int axis = 0; axis < nest.round_axes; ++axis) {
      ray[axis] = x[axis] - nest.center[axis];
    }
    const Ball& ring = nest.rings[std::max(level, 0)];
    const Dual scale =
        level == core_level
            ? Dual(core_corner_reach * ring.radius / (std::sqrt(nest.round_axes) * nest.half_width))
            : stretch * ring.radius / sqrt(dot(ray, ray));
    for (int axis = 0; axis < nest.round_axes; ++axis) {
      x[axis] = ring.center[axis] + ray[axis] * scale;
    }
    return x;
  }

  DualVec3 map(int index, DualVec3 xi) const {
    const Piece& piece = pieces_[index];
    if (piece.base < 0) {
      for (int axis = 0; axis < 3; ++axis) {
        xi[axis] = blend(piece.low[axis], piece.high[axis], xi[axis]);
      }
      return xi;
    }
    const Nest& nest = nests_[piece.nest];
    if (piece.face < 0) {
      return on_level(nest, core_level, map(piece.base, xi));
    }
    std::swap(xi[piece.face / 2], xi[radial_axis(piece.face)]);
    const Dual t = std::exchange(xi[piece.face / 2], piece.face % 2);
    const DualVec3 foot = map(piece.base, xi);
    if (piece.to == infinite_level) {
      // Decaying harmonics are polynomials in s, and their energy density vanishes with it.
      const Dual s = 1 - t * (1 - last_inverse_root);
      return on_level(nest, piece.from, foot, 1 / (s * s));
    }
    const auto on = [&](int level) {
      return nest.rings.empty() ? on_frame(level, foot) : on_level(nest, level, foot);
    };
    const DualVec3 inner = on(piece.from);
    return inner + (on(piece.to) - inner) * t;
  }

  int dimension_;
  std::vector<Nest> nests_;  // The cavities, and then the one around the grid.
  std::vector<Frame> frames_;
  bool spans_scales_;
  std::vector<Piece> pieces_;
  std::vector<int> cells_;                      // The pieces that are cells.
  std::map<std::array<int, 3>, int> vertices_;  // Those off the grid, which are negative.
};

}  // namespace

CoarseMesh body_mesh(const Bodies& bodies, const BodyLayout& layout) {
  return BodyMesher(layout).build(bodies);
}

}  // namespace equipot
