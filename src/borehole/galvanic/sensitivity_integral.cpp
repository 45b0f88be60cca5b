#include "equipot/borehole/galvanic/sensitivity_integral.h"

#include <algorithm>
#include <map>

#include "equipot/base/parallel.h"
#include "equipot/fem/cell_matrix.h"
#include "equipot/fem/power.h"

namespace equipot {
namespace {

double contraction(const Tensor& a, const Tensor& b) {
  return a.xx * b.xx + a.yy * b.yy + a.zz * b.zz + 2 * (a.xy * b.xy + a.xz * b.xz + a.yz * b.yz);
}

/// Over one cell: the integrals of grad u . sigma grad v, and of the symmetric product of the gradients.
struct GradientProduct {
  double total = 0;
  Tensor moment;

  void add(double weight, const Tensor& sigma, const Vec3& u, const Vec3& v) {
    const auto part = [&](int i, int j) { return weight * (u[i] * v[j] + u[j] * v[i]) / 2; };
    total += weight * dot(u, sigma * v);
    moment = {moment.xx + part(0, 0), moment.yy + part(1, 1), moment.zz + part(2, 2),
              moment.xy + part(0, 1), moment.xz + part(0, 2), moment.yz + part(1, 2)};
  }
};

/// The gradient of a potential with its subtracted sources, given the shape functions' reference gradients.
Vec3 whole_gradient(const Space& space, const Excitation& potential, int cell, const QuadraturePoint& point,
                    const std::vector<Vec3>& slopes) {
  Vec3 slope;
  for (std::size_t node = 0; node < slopes.size(); ++node) {
    slope = slope + slopes[node] * potential.solution.row(space.nodes(cell)[node])[0];
  }
  const auto [a, b, c] = point.mapped.inverse(space.element().cell().dimension);
  Vec3 gradient = a * slope[0] + b * slope[1] + c * slope[2];
  for (const Subtraction& source : potential.subtractions) {
    const Vector3<Complex> part = source.at(cell, point.xi).gradient;
    gradient = gradient + Vec3(part[0].real(), part[1].real(), part[2].real());
  }
  return gradient;
}

/// Boxes that fill a cell and shrink towards point electrodes, where the integrand grows as 1 / r^2.
std::vector<CubeBox> boxes_towards(const Mesh& mesh, int cell, const std::vector<Vec3>& electrodes) {
  constexpr double smallest_share = 1e-4;  // Of the cell's radius; such a box adds as small a part.
  const double smallest = smallest_share * mesh.bounds(cell).radius;
  std::vector<CubeBox> boxes;
  std::vector<CubeBox> open{CubeBox::whole(mesh.reference().dimension)};
  while (!open.empty()) {
    const CubeBox box = open.back();
    open.pop_back();
    const MappedPoint middle = mesh.map(cell, (box.low + box.high) * 0.5);
    Vec3 sides;
    for (int axis = 0; axis < 3; ++axis) {
      sides[axis] = norm(middle.tangents[axis]) * (box.high[axis] - box.low[axis]);
    }
    const auto is_near = [&](const Vec3& x) { return norm(x - middle.position) < norm(sides); };
    if (std::none_of(electrodes.begin(), electrodes.end(), is_near)) {
      boxes.push_back(box);
    } else if (norm(sides) > smallest) {
      const int longest = sides[0] > std::max(sides[1], sides[2]) ? 0 : (sides[1] > sides[2] ? 1 : 2);
      open.insert(open.end(), {box.half(longest, 0), box.half(longest, 1)});
    }
  }
  return boxes;
}

std::vector<GradientProduct> gradient_products(const Space& space, const Coefficient& sigma,
                                               const ReadingFields& fields) {
  const Mesh& mesh = space.mesh();
  Block<double> both(space.local_size(), 2);
  for (int node = 0; node < space.local_size(); ++node) {
    both.row(node)[0] = fields.forward.solution.row(node)[0];
    both.row(node)[1] = fields.adjoint.solution.row(node)[0];
  }
  std::vector<GradientProduct> products(mesh.cell_count());
  for_each_gradient(space, both, [&](int cell, const QuadraturePoint& point, const double* g) {
    products[cell].add(point.weight, sigma(cell, point.mapped.position), {g[0], g[2], g[4]},
                       {g[1], g[3], g[5]});
  });

  std::vector<double> values(space.element().node_count());
  std::vector<Vec3> slopes(values.size());
  for (int cell = 0; cell < mesh.cell_count(); ++cell) {
    const auto covers = [&](const Excitation& potential) {
      return std::any_of(potential.subtractions.begin(), potential.subtractions.end(),
                         [&](const Subtraction& source) { return source.covers(cell); });
    };
    if (!covers(fields.forward) && !covers(fields.adjoint)) {
      continue;
    }
    products[cell] = {};
    for (const CubeBox& box : boxes_towards(mesh, cell, fields.point_electrodes)) {
      const BoxRule rule(mesh, cell, box, space.element().degree() + 1);
      for (const QuadraturePoint& point : rule.points) {
        space.element().evaluate(point.xi, values.data(), slopes.data());
        products[cell].add(point.weight, sigma(cell, point.mapped.position),
                           whole_gradient(space, fields.forward, cell, point, slopes),
                           whole_gradient(space, fields.adjoint, cell, point, slopes));
      }
    }
  }
  return products;
}

/// In the cells that reach to infinity, only the stiffness's own rule gives the solutions their true power.
void redo_outer_cells(const LogWindow& window, const Space& space, const ReadingFields& fields,
                      std::vector<GradientProduct>& products) {
  CellMatrix cell_matrix(space, window.medium().real);
  const int size = space.element().node_count();
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    const GridPlace place = window.place(cell);
    if (place.layer == 0 || place.layer + 1 == window.grid().layers() ||
        place.ring + 1 == window.grid().rings()) {
      const std::vector<double>& matrix = cell_matrix.of(cell);
      const int* nodes = space.nodes(cell);
      products[cell].total = 0;
      for (int k = 0; k < size * size; ++k) {
        products[cell].total += matrix[k] * fields.forward.solution.row(nodes[k / size])[0] *
                                fields.adjoint.solution.row(nodes[k % size])[0];
      }
    }
  }
}

}  // namespace

int layer_at(const BoreholeGrid& grid, double depth) {
  return static_cast<int>(std::upper_bound(grid.cuts.begin(), grid.cuts.end(), depth) - grid.cuts.begin()) -
         1;
}

SensitivityIntegral::SensitivityIntegral(LogWindow& window)
    : window_(window),
      space_(window.problem().space()),
      formation_(window.borehole(), window.grid()),
      admixtures_(window.mesh().cell_count()) {
  find_admixtures();
}

// The laminates are differentiated by differences, one layer at a time, so that Formation alone defines them.
void SensitivityIntegral::find_admixtures() {
  constexpr double step = 1e-6;
  const BoreholeGrid& grid = window_.grid();
  std::map<int, std::vector<std::pair<int, Vec3>>> layers;  // Cells, with their centres.
  for (int cell = 0; cell < window_.mesh().cell_count(); ++cell) {
    layers[window_.place(cell).layer].emplace_back(cell, window_.mesh().bounds(cell).center);
  }
  Borehole changed = window_.borehole();
  BoreholeGrid slab = grid;
  for (const auto& [layer, cells] : layers) {
    slab.cuts = {grid.cuts[layer], grid.cuts[layer + 1]};
    slab.clearances = {grid.clearances[layer], grid.clearances[layer + 1]};
    const auto first = static_cast<int>(bed_at(changed.beds, slab.cuts[0]));
    const auto last = static_cast<int>(bed_at(changed.beds, slab.cuts[1]));
    for (int material = 2 * first + 1; material <= 2 * last + 2; ++material) {
      Bed& bed = changed.beds[(material - 1) / 2];
      const Bed original = bed;
      const double virgin_step = material % 2 * step;
      bed.rt /= 1 - virgin_step;
      bed.rv /= 1 - virgin_step;
      bed.rxo /= 1 - (step - virgin_step);
      const Formation after(changed, slab);
      for (const auto& [cell, center] : cells) {
        const GridPlace place = window_.place(cell);
        const Tensor a = formation_.conductivity(place, center);
        const Tensor b = after.conductivity({0, place.ring, place.radial_axis}, center);
        const Tensor slope{(a.xx - b.xx) / step, (a.yy - b.yy) / step, (a.zz - b.zz) / step,
                           (a.xy - b.xy) / step, (a.xz - b.xz) / step, (a.yz - b.yz) / step};
        if (material != formation_.material(place) && slope.mean() != 0) {
          admixtures_[cell].emplace_back(material, slope);
        }
      }
      bed = original;
    }
  }
}

Sensitivities SensitivityIntegral::of(const LogReading& reading, const ReadingFields& fields) const {
  const BoreholeGrid& grid = window_.grid();
  Sensitivities result{std::vector<double>(2 * window_.borehole().beds.size() + 1),
                       std::vector<double>(grid.radii.size() + 1), std::vector<double>(grid.layers())};
  const auto add = [&](const GridPlace& place, double value) {
    const int material = formation_.material(place);
    result.materials[material] += value;
    result.rings[std::max(place.ring - grid.mud_rings() + 1, 0)] += value;
    result.layers[place.layer] += material == 0 ? 0 : value;
  };
  const double scale = 1 / (reading.value() * window_.share());
  std::vector<GradientProduct> products = gradient_products(space_, window_.medium().real, fields);
  redo_outer_cells(window_, space_, fields, products);
  for (int cell = 0; cell < window_.mesh().cell_count(); ++cell) {
    add(window_.place(cell), scale * products[cell].total);
    for (const auto& [material, slope] : admixtures_[cell]) {
      const double part = scale * contraction(slope, products[cell].moment);
      result.materials[material] += part;
      result.materials[formation_.material(window_.place(cell))] -= part;
    }
  }
  for (std::vector<double>* sums : {&result.materials, &result.rings, &result.layers}) {
    sum_in_place(window_.mesh().comm(), *sums);
  }
  add({layer_at(grid, reading.depth), -1, 0}, fields.short_waves / reading.value());
  return result;
}

}  // namespace equipot
