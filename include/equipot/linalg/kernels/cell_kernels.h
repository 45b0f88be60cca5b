// The sum-factorised stiffness of quadrilaterals and hexahedra. Only the files kernels_*.cpp include this.
#pragma once

#include "equipot/linalg/kernels/simd.h"

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array's members would be shared between instruction sets.
namespace equipot {

template <typename Set, typename Number, int dim, int n>
class CellKernel {
  using S = Simd<Set, Number>;
  using Pack = typename PackOf<Number, Set::bytes>::Type;
  static constexpr int plane = n * n;
  static constexpr int size = dim == 3 ? n * plane : plane;
  static constexpr int entries = dim == 3 ? 6 : 3;
  static constexpr int half = n / 2;

  /// A derivative matrix changes sign when both indices are mirrored. Acting on the sums and differences of
  /// mirrored values then takes half the multiplications.
  struct Derivative {
    Number even[half][half + 1], odd[half + 1][half];

    Derivative(const Number* matrix, int row_stride, int column_stride, Number scale) : even{}, odd{} {
      const auto at = [&](int i, int j) { return scale * matrix[i * row_stride + j * column_stride]; };
      for (int i = 0; i < (n + 1) / 2; ++i) {
        for (int j = 0; j < half; ++j) {
          odd[i][j] = (at(i, j) - at(i, n - 1 - j)) / 2;
        }
      }
      for (int i = 0; i < half; ++i) {
        for (int j = 0; j < half; ++j) {
          even[i][j] = (at(i, j) + at(i, n - 1 - j)) / 2;
        }
        even[i][half] = at(i, half);
      }
    }

    /// Calls put(i, derivative at node i) for the values get(j).
    template <typename Get, typename Put>
    EQUIPOT_INLINE void apply(Get get, Put put) const {
      Pack sum[(n + 1) / 2];
      Pack difference[half];
      EQUIPOT_UNROLL for (int j = 0; j < half; ++j) {
        const Pack low = get(j);
        const Pack high = get(n - 1 - j);
        sum[j] = low + high;
        difference[j] = low - high;
      }
      if constexpr (n % 2 == 1) {
        sum[half] = get(half);
      }
      EQUIPOT_UNROLL for (int i = 0; i < (n + 1) / 2; ++i) {
        Pack from_odd = odd[i][0] * difference[0];
        EQUIPOT_UNROLL for (int j = 1; j < half; ++j) {
          from_odd += odd[i][j] * difference[j];
        }
        if (i == half) {
          put(i, from_odd);
          continue;
        }
        Pack from_even = even[i][0] * sum[0];
        EQUIPOT_UNROLL for (int j = 1; j < (n + 1) / 2; ++j) {
          from_even += even[i][j] * sum[j];
        }
        put(i, from_odd + from_even);
        put(n - 1 - i, from_odd - from_even);
      }
    }
  };

  struct Work {
    Pack u[size];
    Pack along_z[dim == 3 ? size : 1];
  };

 public:
  static void across_lanes(const Stiffness<Number>& stiffness, const Product<Number>& given) {
    const Product<Number> product = given;  // A copy cannot alias the values that are stored.
    const CellKernel kernel(stiffness, product.scale);
    const int lanes = product.lanes;
    const Number factors[2] = {1, product.keep};
    Work work;
    for (int cell = 0; cell < stiffness.cells.cells; ++cell) {
      const std::size_t offset = static_cast<std::size_t>(cell) * size;
      const int* nodes = stiffness.cells.nodes + offset;
      const std::uint8_t* first_visit = stiffness.cells.first_visit + offset;
      const std::size_t next = cell + 1 < stiffness.cells.cells ? offset + size : offset;
      const int* ahead = stiffness.cells.nodes + next;
      // Most cells have only owned nodes. Their values go straight between memory and the derivatives.
      const bool is_inner = are_below(nodes, product.x.owned);
      for (int lane = 0; lane < lanes; lane += S::width) {
        const auto at = [&](int node) EQUIPOT_INLINE { return static_cast<std::ptrdiff_t>(node) * lanes; };
        const Number* const x = product.x.first + lane;
        Number* const y = product.y.first + lane;
        const Number* const sources[2] = {y, product.b + lane};
        if (is_inner) {
          kernel.begin(work, [&](int k) EQUIPOT_INLINE { return S::template load<Pack>(x + at(nodes[k])); });
        } else {
          for (int k = 0; k < size; ++k) {
            work.u[k] = S::template load<Pack>(S::row(product.x, nodes[k], lanes) + lane);
          }
          kernel.begin(work, [&](int k) EQUIPOT_INLINE { return work.u[k]; });
        }
        kernel.sweep_planes(stiffness.metric + offset * entries, work, [&](int k) EQUIPOT_INLINE {
          __builtin_prefetch(x + at(ahead[k]), 0, 1);
          __builtin_prefetch(y + at(ahead[k]), 1, 1);
          __builtin_prefetch(sources[1] + at(ahead[k]), 0, 1);
          __builtin_prefetch(stiffness.metric + (next + k) * entries, 0, 3);
        });
        if (is_inner) {
          kernel.end(work, [&](int k, Pack value) EQUIPOT_INLINE {
            const std::ptrdiff_t place = at(nodes[k]);
            const int first = first_visit[k];
            S::store(y + place, value + factors[first] * S::template load<Pack>(sources[first] + place));
          });
          continue;
        }
        kernel.end(work, [&](int k, Pack value) EQUIPOT_INLINE { work.u[k] = value; });
        for (int k = 0; k < size; ++k) {
          Number* target = S::row(product.y, nodes[k], lanes) + lane;
          const Number* const own[2] = {target, sources[1] + at(nodes[k])};
          S::store(target, work.u[k] + factors[first_visit[k]] * S::template load<Pack>(own[first_visit[k]]));
        }
      }
    }
  }

  static void across_cells(const Stiffness<Number>& stiffness, const Product<Number>& given) {
    const Product<Number> product = given;
    const CellKernel kernel(stiffness, product.scale);
    const int lanes = product.lanes;
    for (std::ptrdiff_t k = 0; k < static_cast<std::ptrdiff_t>(product.y.owned) * lanes; ++k) {
      product.y.first[k] = product.keep * product.b[k];
    }
    Work work{};
    auto* values = reinterpret_cast<Number*>(work.u);
    for (int first = 0; first < stiffness.cells.cells; first += S::width) {
      const std::size_t offset = static_cast<std::size_t>(first) * size;
      const int count = stiffness.cells.cells - first < S::width ? stiffness.cells.cells - first : S::width;
      const int* nodes = stiffness.cells.nodes + offset;
      for (int lane = 0; lane < lanes; ++lane) {
        for (int cell = 0; cell < count; ++cell) {
          for (int k = 0; k < size; ++k) {
            values[k * S::width + cell] = S::row(product.x, nodes[cell * size + k], lanes)[lane];
          }
        }
        kernel.begin(work, [&](int k) EQUIPOT_INLINE { return work.u[k]; });
        kernel.sweep_planes(reinterpret_cast<const Pack*>(stiffness.metric + offset * entries), work,
                            [](int) {});
        kernel.end(work, [&](int k, Pack value) EQUIPOT_INLINE { work.u[k] = value; });
        for (int cell = 0; cell < count; ++cell) {
          for (int k = 0; k < size; ++k) {
            S::row(product.y, nodes[cell * size + k], lanes)[lane] += values[k * S::width + cell];
          }
        }
      }
    }
  }

 private:
  CellKernel(const Stiffness<Number>& stiffness, Number scale)
      : forward_(stiffness.derivative, n, 1, 1), backward_(stiffness.derivative, 1, n, scale) {}

  /// The first loop's length lets it be vectorised whole.
  EQUIPOT_INLINE static bool are_below(const int* nodes, int limit) {
    int highest = 0;
    for (int k = 0; k < size / 16 * 16; ++k) {
      highest = nodes[k] > highest ? nodes[k] : highest;
    }
    for (int k = size / 16 * 16; k < size; ++k) {
      highest = nodes[k] > highest ? nodes[k] : highest;
    }
    return highest < limit;
  }

  // D^T G D u takes three stages. The first reads get(node), and the last calls put(node, value).
  template <typename Get>
  EQUIPOT_INLINE void begin(Work& work, Get get) const {
    for (int k = 0; k < plane; ++k) {
      if constexpr (dim == 3) {
        forward_.apply([&](int j) EQUIPOT_INLINE { return work.u[k + j * plane] = get(k + j * plane); },
                       [&](int i, Pack value) EQUIPOT_INLINE { work.along_z[k + i * plane] = value; });
      } else {
        work.u[k] = get(k);
      }
    }
  }

  /// Plane by plane, so that little leaves the first-level cache. Calls visit(node) once for each.
  template <typename Metric, typename Visit>
  EQUIPOT_INLINE void sweep_planes(const Metric* __restrict metric, Work& work, Visit visit) const {
    auto& u = work.u;
    auto& along_z = work.along_z;
    for (int start = 0; start < size; start += plane) {
      Pack along_y[plane];
      for (int k = 0; k < n; ++k) {
        forward_.apply([&](int j) EQUIPOT_INLINE { return u[start + k + j * n]; },
                       [&](int i, Pack value) EQUIPOT_INLINE { along_y[k + i * n] = value; });
      }
      for (int line = 0; line < plane; line += n) {
        Pack along_x[n];
        forward_.apply([&](int j) EQUIPOT_INLINE { return u[start + line + j]; },
                       [&](int i, Pack x) EQUIPOT_INLINE {
                         const int node = start + line + i;
                         const Metric* g = metric + node * entries;
                         const Pack y = along_y[line + i];
                         if constexpr (dim == 3) {
                           const Pack z = along_z[node];
                           along_x[i] = g[0] * x + g[2] * y + g[4] * z;
                           along_y[line + i] = g[2] * x + g[1] * y + g[5] * z;
                           along_z[node] = g[4] * x + g[5] * y + g[3] * z;
                         } else {
                           along_x[i] = g[0] * x + g[2] * y;
                           along_y[line + i] = g[2] * x + g[1] * y;
                         }
                         visit(node);
                       });
        backward_.apply([&](int j) EQUIPOT_INLINE { return along_x[j]; },
                        [&](int i, Pack value) EQUIPOT_INLINE { u[start + line + i] = value; });
      }
      for (int k = 0; k < n; ++k) {
        backward_.apply([&](int j) EQUIPOT_INLINE { return along_y[k + j * n]; },
                        [&](int i, Pack value) EQUIPOT_INLINE { u[start + k + i * n] += value; });
      }
    }
  }

  template <typename Put>
  EQUIPOT_INLINE void end(const Work& work, Put put) const {
    for (int k = 0; k < plane; ++k) {
      if constexpr (dim == 3) {
        backward_.apply([&](int j) EQUIPOT_INLINE { return work.along_z[k + j * plane]; },
                        [&](int i, Pack value)
                            EQUIPOT_INLINE { put(k + i * plane, work.u[k + i * plane] + value); });
      } else {
        put(k, work.u[k]);
      }
    }
  }

  Derivative forward_, backward_;
};

}  // namespace equipot
// NOLINTEND(modernize-avoid-c-arrays)
