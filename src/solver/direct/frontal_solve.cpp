// Substitution with the frontal factors. A right-hand side is a row, so the lanes of a block need no copying.
#include <algorithm>
#include <unordered_map>

#include "equipot/base/message.h"
#include "equipot/solver/direct/frontal_factors.h"

namespace equipot {
namespace {

/// The loads that have reached a front, on some rising places.
struct ReachedLoads {
  std::vector<int> loads;  // Rising.
  const int* places = nullptr;
  int size = 0;
  std::vector<double> values;  // Loads x places.

  blas::Matrix matrix() { return {values.data(), static_cast<int>(loads.size()), size}; }
};

/// Hands each entry of the loads to the first cell that has its unknown.
class LoadEntries {
 public:
  LoadEntries(const Space& space, const EliminationTree& tree, const SparseRows<double>& loads) {
    for (int load = 0; load < loads.rows(); ++load) {
      for (int k = loads.starts[load]; k < loads.starts[load + 1]; ++k) {
        for_each_unknown(space, loads.columns[k], [&](int unknown, double weight) {
          entries_[tree.place_of[unknown]].emplace_back(load, weight * loads.values[k]);
        });
      }
    }
  }

  std::vector<ReachedLoads> take(const Front& front) {
    std::vector<ReachedLoads> taken;
    for (const int& place : front.places) {
      if (const auto found = entries_.extract(place)) {
        ReachedLoads& column = taken.emplace_back(ReachedLoads{{}, &place, 1, {}});
        for (const auto& [load, value] : found.mapped()) {
          column.loads.push_back(load);
          column.values.push_back(value);
        }
      }
    }
    return taken;
  }

 private:
  std::unordered_map<int, std::vector<std::pair<int, double>>> entries_;  // By place.
};

ReachedLoads sum_on_front(const Front& front, std::vector<ReachedLoads>& parts) {
  ReachedLoads sum{{}, front.places.data(), front.size(), {}};
  for (const ReachedLoads& part : parts) {
    sum.loads.insert(sum.loads.end(), part.loads.begin(), part.loads.end());
  }
  std::sort(sum.loads.begin(), sum.loads.end());
  sum.loads.erase(std::unique(sum.loads.begin(), sum.loads.end()), sum.loads.end());
  sum.values.assign(sum.loads.size() * sum.size, 0.0);
  for (ReachedLoads& part : parts) {
    const std::vector<int> rows =
        indices_within(sum.loads, part.loads.data(), part.loads.data() + part.loads.size());
    const double* value = part.values.data();
    for (const int column : indices_within(front.places, part.places, part.places + part.size)) {
      for (const int row : rows) {
        sum.matrix().column(column)[row] += *value++;
      }
    }
  }
  return sum;
}

}  // namespace

void FrontalFactors::substitute(std::size_t front, const blas::Matrix& pivots, double keep,
                                const blas::Matrix& rest) const {
  const blas::Matrix columns = panel(front);
  blas::divide(pivots, columns.block(0, 0, pivots.columns, pivots.columns), true);
  blas::subtract_product(rest, keep, pivots, columns.block(pivots.columns, 0, rest.columns, pivots.columns),
                         true);
}

void FrontalFactors::apply(const double* b, double* x, int lanes) {
  values_.reset(tree_.places, lanes);
  for (int node = 0; node < space_.owned(); ++node) {
    std::copy_n(b + static_cast<std::size_t>(node) * lanes, lanes, values_.row(tree_.place_of[node]));
  }
  forward(lanes);
  backward(lanes);
  for (int node = 0; node < space_.owned(); ++node) {
    std::copy_n(values_.row(tree_.place_of[node]), lanes, x + static_cast<std::size_t>(node) * lanes);
  }
}

void FrontalFactors::gather_rest(const Front& front) {
  rest_.reshape(front.rest(), values_.lanes());
  for (int k = 0; k < front.rest(); ++k) {
    std::copy_n(values_.row(front.places[front.pivots + k]), values_.lanes(), rest_.row(k));
  }
}

void FrontalFactors::forward(int lanes) {
  MPI_Comm comm = space_.mesh().comm();
  for (std::size_t index = 0; index < tree_.fronts.size(); ++index) {
    const Front& front = tree_.fronts[index];
    rest_.reshape(front.rest(), lanes);
    if (front.source == Front::Source::rank) {
      Partner(comm, front.origin).receive(rest_.data(), rest_.size());
    } else {
      const blas::Matrix pivots{front.pivots > 0 ? values_.row(front.places[0]) : nullptr, lanes,
                                front.pivots};
      if (std::all_of(pivots.values, pivots.column(front.pivots), [](double value) { return value == 0; })) {
        continue;
      }
      substitute(index, pivots, 0, {rest_.data(), lanes, front.rest()});
    }
    for (int k = 0; k < front.rest(); ++k) {
      double* sums = values_.row(front.places[front.pivots + k]);
      std::transform(sums, sums + lanes, rest_.row(k), sums, std::plus<>());
    }
  }
  if (tree_.parent_rank >= 0) {
    gather_rest(tree_.fronts.back());
    Partner(comm, tree_.parent_rank).send(rest_.data(), rest_.size());
  }
}

void FrontalFactors::backward(int lanes) {
  MPI_Comm comm = space_.mesh().comm();
  if (tree_.parent_rank >= 0) {
    const Front& last = tree_.fronts.back();
    rest_.reshape(last.rest(), lanes);
    Partner(comm, tree_.parent_rank).receive(rest_.data(), rest_.size());
    for (int k = 0; k < last.rest(); ++k) {
      std::copy_n(rest_.row(k), lanes, values_.row(last.places[last.pivots + k]));
    }
  }
  for (std::size_t index = tree_.fronts.size(); index-- > 0;) {
    const Front& front = tree_.fronts[index];
    gather_rest(front);
    if (front.source == Front::Source::rank) {
      Partner(comm, front.origin).send(rest_.data(), rest_.size());
    } else if (front.pivots > 0) {
      const blas::Matrix columns = panel(index);
      const blas::Matrix pivots{values_.row(front.places[0]), lanes, front.pivots};
      blas::subtract_product(pivots, 1, {rest_.data(), lanes, front.rest()},
                             columns.block(front.pivots, 0, front.rest(), front.pivots), false);
      blas::divide(pivots, columns.block(0, 0, front.pivots, front.pivots), false);
    }
  }
}

std::vector<double> FrontalFactors::response(const SparseRows<double>& loads) const {
  MPI_Comm comm = space_.mesh().comm();
  const std::size_t count = loads.rows();
  std::vector<double> sums(count * count, 0.0);
  LoadEntries entries(space_, tree_, loads);
  std::vector<ReachedLoads> stack;
  Block<double> square;
  for (std::size_t index = 0; index < tree_.fronts.size(); ++index) {
    const Front& front = tree_.fronts[index];
    std::vector<ReachedLoads> parts;
    if (front.source == Front::Source::cell) {
      parts = entries.take(front);
    } else if (front.source == Front::Source::rank) {
      const Partner child(comm, front.origin);
      parts.push_back(
          {child.receive_list<int>(), front.places.data(), front.size(), child.receive_list<double>()});
    } else {
      parts.assign(std::make_move_iterator(stack.end() - 2), std::make_move_iterator(stack.end()));
      stack.resize(stack.size() - 2);
    }
    ReachedLoads& reached = stack.emplace_back(sum_on_front(front, parts));
    const int rows = reached.matrix().rows;
    const blas::Matrix pivots = reached.matrix().block(0, 0, rows, front.pivots);
    if (rows > 0) {
      substitute(index, pivots, 1, reached.matrix().block(0, front.pivots, rows, front.rest()));
      square.reshape(rows, rows);
      blas::negative_square({square.data(), rows, rows}, pivots);
    }
    for (int j = 0; j < rows; ++j) {
      for (int i = j; i < rows; ++i) {
        sums[reached.loads[j] * count + reached.loads[i]] -= square.row(j)[i];
      }
    }
    reached.values.erase(reached.values.begin(),
                         reached.values.begin() + std::ptrdiff_t{rows} * front.pivots);
    reached.places += front.pivots;
    reached.size = front.rest();
  }
  if (tree_.parent_rank >= 0) {
    const Partner parent(comm, tree_.parent_rank);
    parent.send_list(stack.back().loads);
    parent.send_list(stack.back().values);
  }
  sum_in_place(comm, sums);
  for (std::size_t j = 0; j < count; ++j) {
    for (std::size_t i = 0; i < j; ++i) {
      sums[j * count + i] = sums[i * count + j];
    }
  }
  return sums;
}

}  // namespace equipot
