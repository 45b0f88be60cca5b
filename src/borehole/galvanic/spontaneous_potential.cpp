// The mud and the invaded zones hold filtrate. Where that meets a virgin bed there is a double layer, and the
// potential on the filtrate's side is higher by that bed's static SP. So the potential is w + g: w is
// continuous, and g is a finite-element function in the filtrate that has the jumps, and zero outside.
#include "equipot/borehole/galvanic/spontaneous_potential.h"

#include <algorithm>

#include "equipot/base/parallel.h"
#include "equipot/fem/cell_matrix.h"
#include "equipot/fem/probes.h"
#include "equipot/mesh/quadrature.h"

namespace equipot {
namespace {

/// The conductance of a layer's beds side by side, and their static SP weighted by it.
struct LayerBattery {
  double conductance = 0;
  double voltage = 0;
};

std::vector<LayerBattery> layer_batteries(const std::vector<Bed>& beds, const BoreholeGrid& grid) {
  std::vector<LayerBattery> layers(grid.layers());
  for (int layer = 0; layer < grid.layers(); ++layer) {
    const std::size_t first = bed_at(beds, grid.cuts[layer]);
    const std::size_t last = bed_at(beds, grid.cuts[layer + 1]);
    for (std::size_t k = first; k <= last; ++k) {
      const double thickness = (k == last ? grid.cuts[layer + 1] : beds[k + 1].top) -
                               (k == first ? grid.cuts[layer] : beds[k].top);
      layers[layer].conductance += thickness / beds[k].rt;
      layers[layer].voltage += thickness / beds[k].rt * beds[k].ssp;
    }
    layers[layer].voltage /= layers[layer].conductance;
  }
  return layers;
}

/// A node on the rim of a bed's double layer cannot have that bed's voltage. Its neighbours in the double
/// layer make up for it, so that the integral over each face is right.
void balance_rims(const LogWindow& window, const Space& space, const std::vector<bool>& holds_filtrate,
                  const std::vector<LayerBattery>& layers,
                  const std::function<bool(int node)>& touches_filtrate, std::vector<double>& jumps) {
  const Element& element = space.element();
  const int degree = element.degree();
  const std::vector<double>& weights = lobatto_rule(degree + 1).weights;
  Block<double> sums(space.local_size(), 2);  // Of the corrections that cells ask for, and their number.
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    const int* nodes = space.nodes(cell);
    const double voltage = layers[window.place(cell).layer].voltage;
    const auto lack = [&](int node) { return touches_filtrate(node) ? voltage - jumps[node] : 0; };
    for (int k = 0; k < element.node_count() && !holds_filtrate[cell]; ++k) {
      if (!touches_filtrate(nodes[k]) || std::abs(lack(nodes[k])) > 1e-12) {
        continue;
      }
      for (int axis = 0, stride = 1; axis < element.cell().dimension; ++axis, stride *= degree + 1) {
        const int index = element.node_index(k)[axis];
        const double beside =
            (index == 1 ? lack(nodes[k - stride]) : 0) + (index == degree - 1 ? lack(nodes[k + stride]) : 0);
        sums.row(nodes[k])[0] += beside * weights[0] / weights[1];
      }
      sums.row(nodes[k])[1] += 1;
    }
  }
  space.condense(sums);
  space.distribute(sums);
  for (std::size_t node = 0; node < jumps.size(); ++node) {
    jumps[node] += sums.row(node)[0] / std::max(sums.row(node)[1], 1.0);
  }
}

/// g. A node between beds takes their static SPs in the ratio in which they share its current. Within the
/// filtrate any values would do; those of the layer leave the load free of large terms that cancel.
std::vector<double> jump_function(const LogWindow& window, const Space& space,
                                  const std::vector<bool>& holds_filtrate) {
  const std::vector<LayerBattery> layers = layer_batteries(window.borehole().beds, window.grid());
  // At each node, the sums of the weights and of the weighted voltages of the cells around it.
  Block<double> virgin(space.local_size(), 2);
  Block<double> filtrate(space.local_size(), 2);
  for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
    const LayerBattery& layer = layers[window.place(cell).layer];
    std::for_each_n(space.nodes(cell), space.element().node_count(), [&](int node) {
      double* pair = (holds_filtrate[cell] ? filtrate : virgin).row(node);
      pair[0] += layer.conductance;
      pair[1] += layer.conductance * layer.voltage;
    });
  }
  for (Block<double>* sums : {&virgin, &filtrate}) {
    space.condense(*sums);
    space.distribute(*sums);
  }
  std::vector<double> jumps(space.local_size());
  for (std::size_t node = 0; node < jumps.size(); ++node) {
    const double* pair = (virgin.row(node)[0] > 0 ? virgin : filtrate).row(node);
    jumps[node] = pair[1] / pair[0];
  }
  const auto touches_filtrate = [&](int node) { return filtrate.row(node)[0] > 0; };
  balance_rims(window, space, holds_filtrate, layers, touches_filtrate, jumps);
  return jumps;
}

}  // namespace

std::vector<double> spontaneous_potential(LogWindow& window, const std::vector<double>& depths) {
  const Space& space = window.problem().space();
  const BoreholeGrid& grid = window.grid();
  const Formation formation(window.borehole(), grid);
  std::vector<bool> holds_filtrate(window.mesh().cell_count());
  for (int cell = 0; cell < window.mesh().cell_count(); ++cell) {
    holds_filtrate[cell] = formation.material(window.place(cell)) % 2 == 0;
  }
  const std::vector<double> jumps = jump_function(window, space, holds_filtrate);

  CellMatrix cell_matrix(space, window.medium().real);
  const int size = space.element().node_count();
  Block<double> solution = window.problem().solve_one([&](const Load& load) {
    for (int cell = 0; cell < window.mesh().cell_count(); ++cell) {
      const int* nodes = space.nodes(cell);
      const double level = jumps[nodes[0]];
      const auto differs = [&](int node) { return std::abs(jumps[node] - level) > 1e-12 * std::abs(level); };
      if (holds_filtrate[cell] && std::any_of(nodes, nodes + size, differs)) {
        const std::vector<double>& matrix = cell_matrix.of(cell);
        for (int k = 0; k < size * size; ++k) {
          load.add(nodes[k / size], -matrix[k] * (jumps[nodes[k % size]] - level));
        }
      }
    }
  });
  std::transform(jumps.begin(), jumps.end(), solution.data(), solution.data(), std::plus<>());

  std::vector<Vec3> positions;
  positions.reserve(depths.size());
  for (const double depth : depths) {
    positions.emplace_back(grid.tool_x + window.borehole().tool.radius, grid.tool_y, depth);
  }
  std::vector<double> values(depths.size(), 0.0);
  read_values(space, Locator(window.mesh()).locate(positions), solution, values.data());
  sum_in_place(window.mesh().comm(), values);
  return values;
}

double spontaneous_change(const std::vector<Bed>& beds, const std::vector<double>& before,
                          const std::vector<double>& after) {
  double scale = 0;
  for (const Bed& bed : beds) {
    scale = std::max(scale, std::abs(bed.ssp));
  }
  double largest = 0;
  for (std::size_t k = 0; k < before.size(); ++k) {
    largest = std::max(largest, std::abs(after[k] - before[k]) / scale);
  }
  return largest;
}

}  // namespace equipot
