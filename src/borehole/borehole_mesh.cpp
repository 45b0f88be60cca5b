#include "equipot/borehole/borehole_mesh.h"

#include <algorithm>
#include <map>

namespace equipot {
namespace {

constexpr int core_square = -2;  // Values of GridPlace::ring.
constexpr int around_square = -1;
constexpr double square_half_width = 0.5;  // Of the core's radius.
constexpr int symmetry_plane = -1;

/// A cell of the cross-section: on the lattice of the core's square, or beyond its edge in a ring.
struct SectionCell {
  std::array<int, 2> corner{};
  int lateral = 0;  // The lattice axis along that edge.
  int ring = core_square;
  int radial_axis = 0;
};

struct PlanePoint {
  Dual x, y;
  Dual unsheared;  // The part of x that the layers do not follow, so that a mandrel's ends are flat.
};

/// Geometric, except in a cell that reaches to infinity: there 1 / r is linear.
Dual outwards(const Dual& from, const Dual& to, const Dual& t) {
  const Dual ratio = to / from;
  if (ratio.value > infinity_ratio / 2 || ratio.value < 2 / infinity_ratio) {
    return from / blend(1, 1 / ratio, t);
  }
  return from * exp(log(ratio) * t);
}

class BoreholeMap {
 public:
  explicit BoreholeMap(const BoreholeGrid& grid) : grid_(grid), side_(grid.sectors / 4) {}

  const BoreholeGrid& grid() const { return grid_; }

  /// The layers outside the fine ones grow exponentially from a pole, which `recession` moves away from them.
  Dual layer_coordinate(int layer, const Dual& t, double recession = 0) const {
    const double from = grid_.cuts[layer];
    const double to = grid_.cuts[layer + 1];
    if (to <= grid_.fine.from || from >= grid_.fine.to) {
      const double pole = to <= grid_.fine.from ? grid_.poles.from + recession : grid_.poles.to - recession;
      return pole + outwards(from - pole, to - pole, t);
    }
    return blend(from, to, t);
  }

  /// A point of a ring, on the ray from the tool's axis at `angle`.
  PlanePoint ring_point(int ring, const Dual& t, const Dual& angle, int layer, const Dual& height) const {
    const Dual along_x = cos(angle);
    const Dual along_y = sin(angle);
    // The angle, about the hole's axis, at which the ray meets the narrowest wall: the sine rule.
    const Dual sine = (along_x * grid_.tool_y - along_y * grid_.tool_x) * (1 / grid_.narrowest);
    const Dual turn(std::asin(sine.value), sine.slope / std::sqrt(1 - sine.value * sine.value));
    const int outer = ring - grid_.mud_rings();
    if (outer < 0) {
      const Dual wall = wall_radius(cos(angle + turn), layer, height);
      const Dual gap_x = wall * cos(angle + turn) - grid_.tool_x;
      const Dual gap_y = wall * sin(angle + turn) - grid_.tool_y;
      const Dual ratio = sqrt(gap_x * gap_x + gap_y * gap_y) * (1 / grid_.core_radius);
      const Dual part =
          (exp(log(ratio) * blend(grid_.mud_cuts[ring], grid_.mud_cuts[ring + 1], t)) - 1) / (ratio - 1);
      return {grid_.tool_x + blend(along_x * grid_.core_radius, gap_x, part),
              grid_.tool_y + blend(along_y * grid_.core_radius, gap_y, part),
              along_x * grid_.core_radius * (1 - part)};
    }
    // The wall is linear in the depth, which `height` is not in the layers that grow.
    const Dual way = grid_.hugs_wall ? (layer_coordinate(layer, height) - grid_.cuts[layer]) *
                                           (1 / (grid_.cuts[layer + 1] - grid_.cuts[layer]))
                                     : height;
    const auto radius = [&](int k) { return blend(grid_.radius(k, layer), grid_.radius(k, layer + 1), way); };
    const Dual inner = outer == 0 ? wall_radius(cos(angle + turn), layer, height) : radius(outer - 1);
    const Dual distance = outwards(inner, radius(outer), t);
    // Sectors crowd where the tool is near the wall, and even out farther away.
    const auto crowding = [&](int k) { return k < 0 ? 1 : std::min(1.0, grid_.narrowest / grid_.radii[k]); };
    const Dual direction = angle + turn * blend(crowding(outer - 1), crowding(outer), t);
    return {distance * cos(direction), distance * sin(direction), 0};
  }

  PlanePoint section_point(const SectionCell& cell, const DualVec3& xi, int layer) const {
    const double step = 2.0 / side_;
    std::array<Dual, 2> p{cell.corner[0] * step - 1, cell.corner[1] * step - 1};
    const auto in_core = [&](const Dual& x, const Dual& y) {
      return PlanePoint{grid_.tool_x + x * grid_.core_radius, grid_.tool_y + y * grid_.core_radius,
                        x * grid_.core_radius};
    };
    if (cell.ring == core_square) {
      return in_core((p[0] + xi[0] * step) * square_half_width, (p[1] + xi[1] * step) * square_half_width);
    }
    p[cell.lateral] = p[cell.lateral] + xi[1 - cell.radial_axis] * step;
    const double middle = cell.lateral == 1 ? (p[0].value > 0 ? 0 : pi) : std::copysign(pi / 2, p[1].value);
    const Dual angle =
        middle + (grid_.has_core ? 0 : pi / 4) + p[cell.lateral] * (cell.radial_axis == 0 ? pi / 4 : -pi / 4);
    const Dual& t = xi[cell.radial_axis];
    if (cell.ring == around_square) {
      return in_core(blend(p[0] * square_half_width, cos(angle), t),
                     blend(p[1] * square_half_width, sin(angle), t));
    }
    return ring_point(cell.ring, t, angle, layer, xi[2]);
  }

  DualVec3 solid_point(const SectionCell& cell, const DualVec3& xi, int layer) const {
    const PlanePoint point = section_point(cell, xi, layer);
    const Dual sheared = grid_.mandrel && !grid_.caliper.empty() ? point.x - point.unsheared : point.x;
    return {point.x, point.y, layer_coordinate_in(cell, xi, layer) - sheared * grid_.shear};
  }

 private:
  /// A current along dipping beds has a potential that is linear across their layers. A lowered degree can
  /// follow that only where the map is about linear too: this is the patch test (Irons and Razzaque 1972). So
  /// the poles recede by the same distance that lowers the degree.
  Dual layer_coordinate_in(const SectionCell& cell, const DualVec3& xi, int layer) const {
    const bool is_endless = layer == 0 || layer + 1 == grid_.layers();
    const double outer = grid_.distance_from_edges(std::min(cell.ring + 1, grid_.rings() - 1));
    if (grid_.shear == 0 || is_endless || outer == 0) {
      return layer_coordinate(layer, xi[2]);
    }
    return blend(layer_coordinate(layer, xi[2], grid_.distance_from_edges(cell.ring)),
                 layer_coordinate(layer, xi[2], outer), xi[cell.radial_axis]);
  }

  /// The wall is at the depth z = s - shear * radius(z) * cosine. The iteration contracts, since the wall's
  /// slope is limited; a last Newton step makes it exact and gives the derivatives.
  Dual wall_radius(const Dual& cosine, int layer, const Dual& height) const {
    if (grid_.caliper.size() <= 1) {
      return grid_.narrowest;
    }
    const Dual s = layer_coordinate(layer, height);
    const Dual lean = cosine * grid_.shear;
    double depth = s.value;
    for (double change = 1; std::abs(change) > 1e-7 + 1e-13 * std::abs(depth);) {
      change = s.value - lean.value * caliper_at(grid_.caliper, depth).diameter / 2 - depth;
      depth += change;
    }
    // On a bend of the caliper, take the slope from within the layer.
    const double slope = caliper_slope(grid_.caliper, depth + (0.5 - height.value) * 1e-5) / 2;
    return (caliper_at(grid_.caliper, depth).diameter / 2 + (s - depth) * slope) / (1 + lean * slope);
  }

  BoreholeGrid grid_;
  int side_;
};

/// Edges run along the positive lattice axes or outwards, so neighbours agree on their sense.
std::vector<SectionCell> section_cells(const BoreholeGrid& grid) {
  const int n = grid.sectors / 4;
  // Without a core the sectors are turned by 45 degrees, so that the first two edges make the upper half.
  const bool is_half = grid.symmetry != Symmetry::none;
  const int lowest = is_half && grid.has_core ? n / 2 : 0;
  std::vector<SectionCell> cells;
  for (int k = lowest * n; k < n * n && grid.has_core; ++k) {
    cells.push_back({{k % n, k / n}, 0, core_square, 0});
  }
  for (int edge = 0; edge < (is_half && !grid.has_core ? 2 : 4); ++edge) {
    SectionCell cell{{}, 1 - edge % 2, 0, edge == 1 || edge == 2 ? 1 : 0};
    cell.corner[edge % 2] = edge < 2 ? n : 0;
    for (int k = 0; k < n; ++k) {
      cell.corner[cell.lateral] = k;
      for (cell.ring = grid.has_core ? around_square : 0;
           cell.ring < grid.rings() && cell.corner[1] >= lowest; ++cell.ring) {
        cells.push_back(cell);
      }
    }
  }
  return cells;
}

bool is_in_mandrel(const BoreholeGrid& grid, int layer, int ring) {
  return ring < 0 && grid.mandrel &&
         grid.mandrel->distance((grid.cuts[layer] + grid.cuts[layer + 1]) / 2) == 0;
}

using VertexNumbers = std::map<std::array<int, 4>, int>;

CoarseMesh::Cell make_cell(const BoreholeGrid& grid, const SectionCell& section, int layer, int corners,
                           VertexNumbers& numbers) {
  CoarseMesh::Cell cell;
  for (int k = 0; k < corners; ++k) {
    const std::array<int, 2> step{k & 1, (k >> 1) & 1};
    std::array<int, 4> key{section.corner[0], section.corner[1], around_square, layer + (k >> 2)};
    if (section.ring == core_square) {
      key = {key[0] + step[0], key[1] + step[1], key[2], key[3]};
    } else {
      key[section.lateral] += step[1 - section.radial_axis];
      key[2] = section.ring + step[section.radial_axis];
    }
    cell.vertices[k] = numbers.try_emplace(key, numbers.size()).first->second;
  }
  cell.material = GridPlace{layer, section.ring, section.radial_axis}.encode(grid);
  cell.thin_axes = 0b100'011U;  // Planes across the hole, and lines along it.
  cell.boundary_ids.fill(symmetry_plane);
  if (section.ring >= 0) {
    cell.boundary_ids[2 * section.radial_axis] = mandrel_boundary;
    cell.boundary_ids[2 * section.radial_axis + 1] = ground_boundary;
  }
  cell.boundary_ids[4] = layer == 0 ? ground_boundary : mandrel_boundary;
  cell.boundary_ids[5] = layer + 1 == grid.layers() ? ground_boundary : mandrel_boundary;
  return cell;
}

CoarseMesh rotational_mesh(const BoreholeGrid& grid) {
  CoarseMesh mesh{2, {}, {}, true};
  VertexNumbers numbers;
  std::vector<GridPlace> places;
  for (int layer = 0; layer < grid.layers(); ++layer) {
    for (int ring = grid.has_core ? -1 : 0; ring < grid.rings(); ++ring) {
      if (is_in_mandrel(grid, layer, ring)) {
        continue;
      }
      CoarseMesh::Cell& cell = mesh.cells.emplace_back();
      for (int k = 0; k < 4; ++k) {
        cell.vertices[k] =
            numbers.try_emplace({ring + (k & 1), layer + (k >> 1), 0, 0}, numbers.size()).first->second;
      }
      cell.material = places.emplace_back(GridPlace{layer, ring, 0}).encode(grid);
      cell.thin_axes = 0b010'001U;
      cell.boundary_ids = {ring < 0 ? symmetry_plane : mandrel_boundary, ground_boundary,
                           layer == 0 ? ground_boundary : mandrel_boundary,
                           layer + 1 == grid.layers() ? ground_boundary : mandrel_boundary};
    }
  }
  mesh.map = [map = BoreholeMap(grid), places](int cell, const DualVec3& xi) {
    const GridPlace& place = places[cell];
    const Dual radius = place.ring < 0 ? xi[0] * map.grid().core_radius
                                       : map.ring_point(place.ring, xi[0], 0, place.layer, xi[1]).x;
    return DualVec3(radius, radius * xi[2] * (-2 * pi), map.layer_coordinate(place.layer, xi[1]));
  };
  return mesh;
}

}  // namespace

int mandrel_face(const BoreholeGrid& grid, const Mesh& mesh, int cell) {
  const GridPlace place = GridPlace::decode(grid, mesh.material(cell));
  if (place.ring != 0 || grid.cuts[place.layer + 1] < grid.fine.from ||
      grid.cuts[place.layer] > grid.fine.to) {
    return -1;
  }
  const Vec3 corner = mesh.map(cell, {}).position;
  const double radius = std::hypot(corner[0] - grid.tool_x, corner[1] - grid.tool_y);
  return radius > grid.core_radius * (1 + 1e-7) ? -1 : 2 * place.radial_axis;
}

CoarseMesh borehole_mesh(const BoreholeGrid& grid) {
  if (grid.symmetry == Symmetry::rotational) {
    return rotational_mesh(grid);
  }
  CoarseMesh mesh{3, {}, {}, true};
  VertexNumbers numbers;
  const std::vector<SectionCell> section = section_cells(grid);
  std::vector<std::array<int, 2>> places;
  for (int layer = 0; layer < grid.layers(); ++layer) {
    for (std::size_t k = 0; k < section.size(); ++k) {
      if (!is_in_mandrel(grid, layer, section[k].ring)) {
        mesh.cells.push_back(make_cell(grid, section[k], layer, 8, numbers));
        places.push_back({static_cast<int>(k), layer});
      }
    }
  }
  mesh.map = [map = BoreholeMap(grid), section, places](int cell, const DualVec3& xi) {
    return map.solid_point(section[places[cell][0]], xi, places[cell][1]);
  };
  return mesh;
}

CoarseMesh section_mesh(const BoreholeGrid& grid) {
  CoarseMesh mesh{2, {}, {}};
  VertexNumbers numbers;
  const std::vector<SectionCell> section = section_cells(grid);
  for (const SectionCell& cell : section) {
    mesh.cells.push_back(make_cell(grid, cell, 0, 4, numbers));
  }
  mesh.map = [map = BoreholeMap(grid), section](int cell, const DualVec3& xi) {
    const PlanePoint point = map.section_point(section[cell], xi, 0);
    return DualVec3(point.x, point.y, xi[2]);
  };
  return mesh;
}

}  // namespace equipot
