// The table of kernels for one instruction set. Only the files kernels_*.cpp include this.
#pragma once

#include "equipot/linalg/kernels/block_kernels.h"
#include "equipot/linalg/kernels/cell_kernels.h"

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array's members would be shared between instruction sets.
namespace equipot {

/// Loops over rows, on `Value`: a SIMD register, or one number where the lanes do not fill a register.
template <typename Set, typename Number, typename Value>
struct RowKernels {
  using S = Simd<Set, Number>;
  static constexpr int step = sizeof(Value) / sizeof(Number);  // NOLINT(bugprone-sizeof-expression)
  static constexpr int lookahead = 24;                         // Rows, for prefetching.
  static constexpr int most_cell_nodes = 9 * 9 * 9;

  EQUIPOT_INLINE static Value load(const Number* from) { return S::template load<Value>(from); }
  EQUIPOT_INLINE static void store(Number* to, Value value) { S::store(to, value); }

  /// Calls finish(lane, sum) with the product of part of a row and x. It goes through `packs` registers of
  /// lanes at once, with two sums in turn for each, which hides the latency of the additions.
  template <int packs, typename Entry, typename Finish>
  EQUIPOT_INLINE static void partial_product(const SparseView<Number>& matrix, int first, int end,
                                             const Rows<Entry>& x, int lanes, const Finish& finish) {
    for (int lane = 0; lane < lanes; lane += packs * step) {
      Value sums[2][packs] = {};
      const auto add = [&](int k, Value* sum) EQUIPOT_INLINE {
        const Number* row = S::row(x, matrix.columns[k], lanes) + lane;
        _Pragma("GCC unroll 4") for (int pack = 0; pack < packs; ++pack) {
          sum[pack] += matrix.values[k] * load(row + pack * step);
        }
      };
      int k = first;
      for (; k + 1 < end; k += 2) {
        add(k, sums[0]);
        add(k + 1, sums[1]);
      }
      if (k < end) {
        add(k, sums[0]);
      }
      _Pragma("GCC unroll 4") for (int pack = 0; pack < packs; ++pack) {
        finish(lane + pack * step, sums[0][pack] + sums[1][pack]);
      }
    }
  }

  /// 0, 1 or 2: the logarithm of the packs to use.
  static int pack_choice(int lanes) {
    return lanes % (4 * step) == 0 ? 2 : (lanes % (2 * step) == 0 ? 1 : 0);
  }

  EQUIPOT_INLINE static void spread_row(const SparseView<Number>& matrix, int row, Value value,
                                        const Rows<Number>& y, int lanes, int lane) {
    const int end = matrix.starts[row + 1];
    for (int k = matrix.starts[row]; k < end; ++k) {
      Number* target = S::row(y, matrix.columns[k], lanes) + lane;
      store(target, load(target) + matrix.values[k] * value);
    }
  }

  /// The short rows of voxels leave too little work to hide the wait for their far neighbours. Those below
  /// the diagonal are among the first three, and those above among the last.
  template <bool lower, bool upper, typename Entry>
  EQUIPOT_INLINE static void prefetch_row(const SparseView<Number>& matrix, int row, const Rows<Entry>& x,
                                          int lanes) {
    if (step == 1 || row < 0 || row >= matrix.rows || matrix.starts[row + 1] - matrix.starts[row] != 7) {
      return;
    }
    const int* columns = matrix.columns + matrix.starts[row];
    for (int k = 0; k < 3; ++k) {
      if constexpr (lower) {
        __builtin_prefetch(S::row(x, columns[k], lanes));
      }
      if constexpr (upper) {
        __builtin_prefetch(S::row(x, columns[6 - k], lanes));
      }
    }
  }

  template <int packs>
  static void multiply_rows(const SparseView<Number> matrix, const Product<Number> product) {
    for (int row = 0; row < matrix.rows; ++row) {
      prefetch_row<true, true>(matrix, row + lookahead, product.x, product.lanes);
      partial_product<packs>(
          matrix, matrix.starts[row], matrix.starts[row + 1], product.x, product.lanes,
          [&](int lane, Value unscaled) EQUIPOT_INLINE {
            const std::ptrdiff_t at = static_cast<std::ptrdiff_t>(row) * product.lanes + lane;
            const Value sum = product.scale * unscaled;
            store(product.y.first + at, product.keep == 0 ? sum : sum + product.keep * load(product.b + at));
          });
    }
  }

  static void sparse(const SparseView<Number> matrix, const Product<Number> product) {
    constexpr decltype(&multiply_rows<1>) choices[] = {multiply_rows<1>, multiply_rows<2>, multiply_rows<4>};
    choices[pack_choice(product.lanes)](matrix, product);
  }

  static void sparse_transposed(const SparseView<Number> matrix, const Number* x, Rows<Number> y, int lanes) {
    for (int row = 0; row < matrix.rows; ++row) {
      for (int lane = 0; lane < lanes; lane += step) {
        spread_row(matrix, row, load(x + static_cast<std::ptrdiff_t>(row) * lanes + lane), y, lanes, lane);
      }
    }
  }

  template <Pass pass, int packs>
  EQUIPOT_INLINE static void relax_block(const Triangles<Number>& triangles, const Sweeping<Number>& task,
                                         const int* rows, int size, const Number* inverse) {
    const SparseView<Number>& matrix = triangles.matrix;
    const std::ptrdiff_t lanes = task.lanes;
    for (int i = 0; i < size && pass == Pass::from_zero; ++i) {
      for (int lane = 0; lane < lanes; lane += step) {
        store(task.x.first + rows[i] * lanes + lane, Value{});
      }
    }
    for (int i = 0; i < size; ++i) {
      const int row = rows[i];
      const int end = pass == Pass::from_zero ? triangles.diagonal_places[row] : matrix.starts[row + 1];
      partial_product<packs>(
          matrix, matrix.starts[row], end, task.x, task.lanes, [&](int lane, Value sum) EQUIPOT_INLINE {
            store(task.scratch + i * lanes + lane, load(task.b + row * lanes + lane) - sum);
          });
    }
    for (int i = 0; i < size; ++i) {
      for (int lane = 0; lane < lanes; lane += step) {
        Number* const x = task.x.first + rows[i] * lanes + lane;
        Value sum = load(x);
        for (int j = 0; j < size; ++j) {
          sum += inverse[i * size + j] * load(task.scratch + j * lanes + lane);
        }
        store(x, sum);
      }
    }
  }

  template <Pass pass, int packs>
  static void sweep_rows(const Triangles<Number> triangles, const Sweeping<Number> task) {
    const SparseView<Number>& matrix = triangles.matrix;
    constexpr int back = pass == Pass::backwards ? 1 : 0;
    const int* block_rows = back == 1 ? triangles.block_rows_end : triangles.block_rows;
    const Number* inverses = back == 1 ? triangles.inverses_end : triangles.inverses;
    for (int count = 0; count < matrix.rows; ++count) {
      const int row = back == 1 ? matrix.rows - 1 - count : count;
      if (const int size = triangles.block_sizes[row]; pass != Pass::residual && size != 1) {
        relax_block<pass, packs>(triangles, task, block_rows - back * size, size,
                                 inverses - back * size * size);
        block_rows += (1 - 2 * back) * size;
        inverses += (1 - 2 * back) * size * size;
        continue;
      }
      const int first = pass == Pass::residual ? triangles.diagonal_places[row] : matrix.starts[row];
      const int end = pass == Pass::from_zero ? triangles.diagonal_places[row] : matrix.starts[row + 1];
      prefetch_row<pass != Pass::residual, pass != Pass::from_zero>(
          matrix, pass == Pass::backwards ? row - lookahead : row + lookahead, task.x, task.lanes);
      const Number inverse = triangles.inverse_pivots[row];
      partial_product<packs>(matrix, first, end, task.x, task.lanes, [&](int lane, Value sum) EQUIPOT_INLINE {
        const std::ptrdiff_t at = static_cast<std::ptrdiff_t>(row) * task.lanes + lane;
        if constexpr (pass == Pass::residual) {
          store(task.residual + at, load(task.x.first + at) * (1 / inverse) - sum);
        } else {
          const Value change = (load(task.b + at) - sum) * inverse;
          store(task.x.first + at, pass == Pass::from_zero ? change : load(task.x.first + at) + change);
        }
      });
    }
  }

  template <int packs>
  static void sweep_in_packs(const Triangles<Number>& triangles, const Sweeping<Number>& task) {
    constexpr decltype(&sweep_rows<Pass::from_zero, packs>) passes[] = {
        sweep_rows<Pass::from_zero, packs>, sweep_rows<Pass::residual, packs>,
        sweep_rows<Pass::forwards, packs>, sweep_rows<Pass::backwards, packs>};
    passes[static_cast<int>(task.pass)](triangles, task);
  }

  static void gauss_seidel(const Triangles<Number>& triangles, const Sweeping<Number>& task) {
    constexpr decltype(&sweep_in_packs<1>) choices[] = {sweep_in_packs<1>, sweep_in_packs<2>,
                                                        sweep_in_packs<4>};
    choices[pack_choice(task.lanes)](triangles, task);
  }

  static void relax(const BlockFactors<Number>& factors, const Relaxing<Number>& task) {
    (pack_choice(task.lanes) > 0 ? BlockKernel<Set, Number, Value, 2>::relax
                                 : BlockKernel<Set, Number, Value, 1>::relax)(factors, task);
  }

  /// Takes the fastest axis from `from` to `to` points, and makes it the slowest. `fixed` is `from`, if not
  /// 0.
  template <int fixed>
  static void sweep(const Number* matrix, int to_stride, int from_stride, int from, int to, int lines,
                    const Value* in, Value* out) {
    const int count = fixed > 0 ? fixed : from;
    for (int i = 0; i < to; ++i) {
      const Number* row = matrix + i * to_stride;
      Number held[fixed + 1] = {};  // A copy stays in registers, since the stores cannot alias it.
      EQUIPOT_UNROLL for (int j = 0; j < fixed; ++j) {
        held[j] = row[j * from_stride];
      }
      const auto weight = [&](int j) EQUIPOT_INLINE { return fixed > 0 ? held[j] : row[j * from_stride]; };
      for (int line = 0; line < lines; ++line) {
        Value sum = weight(0) * in[line * count];
        _Pragma("GCC unroll 9") for (int j = 1; j < count; ++j) {
          sum += weight(j) * in[line * count + j];
        }
        out[i * lines + line] = sum;
      }
    }
  }

  /// Sweeps every axis, and returns where the result is. After `in` it goes back and forth between two
  /// buffers. The matrices of the axes are `axis_stride` apart.
  static const Value* sweep_axes(const Number* matrix, int axis_stride, int to_stride, int from_stride,
                                 const CellNodes& from, int to, const Value* in,
                                 Value (*buffers)[most_cell_nodes]) {
    constexpr decltype(&sweep<0>) sweeps[] = {sweep<0>, sweep<0>, sweep<2>, sweep<3>, sweep<4>,
                                              sweep<5>, sweep<6>, sweep<7>, sweep<8>, sweep<9>};
    int size = node_count(from);
    for (int axis = 0; axis < from.dimension; ++axis, matrix += axis_stride) {
      const int lines = size / from.points;
      Value* const out = buffers[1 - axis % 2];
      sweeps[from.points <= 9 ? from.points : 0](matrix, to_stride, from_stride, from.points, to, lines, in,
                                                 out);
      size = lines * to;
      in = out;
    }
    return in;
  }

  static int node_count(const CellNodes& cells) {
    return cells.points * (cells.dimension > 1 ? cells.points : 1) * (cells.dimension > 2 ? cells.points : 1);
  }

  static void probe(const Probing<Number> task) {
    Value nodal[most_cell_nodes];
    Value buffers[2][most_cell_nodes];
    const CellNodes& cell = task.cell;
    const int axis_size = task.sums * cell.points;
    const int products = node_count({1, cell.dimension, task.sums, nullptr, nullptr});
    for (int lane = 0; lane < task.lanes; lane += step) {
      for (int k = 0; k < node_count(cell); ++k) {
        nodal[k] = load(task.values + static_cast<std::ptrdiff_t>(cell.nodes[k]) * task.lanes + lane);
      }
      for (std::ptrdiff_t point = 0; point < task.points; ++point) {
        const Value* sums = sweep_axes(task.weights + point * cell.dimension * axis_size, axis_size,
                                       cell.points, 1, cell, task.sums, nodal, buffers);
        for (int k = 0; k < products; ++k) {
          store(task.results + (point * products + k) * task.lanes + lane, sums[k]);
        }
      }
    }
  }

  /// Calls visit(fine nodes, their first visits, coarse nodes, lane) for each cell and each group of lanes.
  template <typename Visit>
  EQUIPOT_INLINE static void for_each_cell(const Embedding<Number>& embedding, int lanes, Visit visit) {
    const std::ptrdiff_t fine_size = node_count(embedding.fine);
    const std::ptrdiff_t coarse_size = node_count(embedding.coarse);
    for (int cell = 0; cell < embedding.fine.cells; ++cell) {
      const int* nodes = embedding.fine.nodes + cell * fine_size;
      for (int lane = 0; lane < lanes; lane += step) {
        visit(nodes, embedding.fine.first_visit + cell * fine_size,
              embedding.coarse.nodes + cell * coarse_size, lane);
      }
    }
  }

  // Each fine node takes its value from, and gives its residual to, the first cell that has it.
  static void prolong(const Embedding<Number> embedding, Rows<const Number> coarse, Number* fine, int lanes) {
    Value buffers[2][most_cell_nodes];
    const int fine_size = node_count(embedding.fine);
    const int coarse_size = node_count(embedding.coarse);
    for_each_cell(embedding, lanes,
                  [&](const int* nodes, const std::uint8_t* first_visit, const int* coarse_nodes, int lane) {
                    for (int k = 0; k < coarse_size; ++k) {
                      buffers[0][k] = load(S::row(coarse, coarse_nodes[k], lanes) + lane);
                    }
                    const Value* values =
                        sweep_axes(embedding.matrix, 0, embedding.coarse.points, 1, embedding.coarse,
                                   embedding.fine.points, buffers[0], buffers);
                    for (int k = 0; k < fine_size; ++k) {
                      if (first_visit[k] != 0) {
                        Number* target = fine + static_cast<std::ptrdiff_t>(nodes[k]) * lanes + lane;
                        store(target, load(target) + values[k]);
                      }
                    }
                  });
  }

  static void restrict(const Embedding<Number> embedding, const Number* fine, Rows<Number> coarse,
                       int lanes) {
    Value buffers[2][most_cell_nodes];
    const int fine_size = node_count(embedding.fine);
    const int coarse_size = node_count(embedding.coarse);
    for_each_cell(embedding, lanes,
                  [&](const int* nodes, const std::uint8_t* first_visit, const int* coarse_nodes, int lane) {
                    for (int k = 0; k < fine_size; ++k) {
                      buffers[0][k] = first_visit[k] != 0
                                          ? load(fine + static_cast<std::ptrdiff_t>(nodes[k]) * lanes + lane)
                                          : Value{};
                    }
                    const Value* values =
                        sweep_axes(embedding.matrix, 0, 1, embedding.coarse.points, embedding.fine,
                                   embedding.coarse.points, buffers[0], buffers);
                    for (int k = 0; k < coarse_size; ++k) {
                      Number* target = S::row(coarse, coarse_nodes[k], lanes) + lane;
                      store(target, load(target) + values[k]);
                    }
                  });
  }
};

template <typename Set, typename Number>
class KernelSet {
  using Pack = typename PackOf<Number, Set::bytes>::Type;
  using Wide = RowKernels<Set, Number, Pack>;
  using Narrow = RowKernels<Set, Number, Number>;
  static constexpr int width = Set::bytes / sizeof(Number);

  template <bool across_lanes, int n = 3>
  static void stiffness(const Stiffness<Number>& cells, const Product<Number>& product) {
    if constexpr (n < 9) {
      if (cells.cells.points != n) {
        return stiffness<across_lanes, n + 1>(cells, product);
      }
    }
    using Plane = CellKernel<Set, Number, 2, n>;
    using Solid = CellKernel<Set, Number, 3, n>;
    if constexpr (across_lanes) {
      (cells.cells.dimension == 2 ? Plane::across_lanes : Solid::across_lanes)(cells, product);
    } else {
      (cells.cells.dimension == 2 ? Plane::across_cells : Solid::across_cells)(cells, product);
    }
  }

 public:
  static constexpr Kernels<Number> table() {
    return {
        Set::name,
        width,
        stiffness<true>,
        stiffness<false>,
        [](const SparseView<Number>& matrix, const Product<Number>& product) {
          (product.lanes % width == 0 ? Wide::sparse : Narrow::sparse)(matrix, product);
        },
        [](const SparseView<Number>& matrix, const Number* x, Rows<Number> y, int lanes) {
          (lanes % width == 0 ? Wide::sparse_transposed : Narrow::sparse_transposed)(matrix, x, y, lanes);
        },
        [](const Embedding<Number>& embedding, Rows<const Number> coarse, Number* fine, int lanes) {
          (lanes % width == 0 ? Wide::prolong : Narrow::prolong)(embedding, coarse, fine, lanes);
        },
        [](const Embedding<Number>& embedding, const Number* fine, Rows<Number> coarse, int lanes) {
          (lanes % width == 0 ? Wide::restrict : Narrow::restrict)(embedding, fine, coarse, lanes);
        },
        [](const Probing<Number>& task) { (task.lanes % width == 0 ? Wide::probe : Narrow::probe)(task); },
        [](const BlockFactors<Number>& factors, const Relaxing<Number>& task) {
          (task.lanes % width == 0 ? Wide::relax : Narrow::relax)(factors, task);
        },
        [](const Triangles<Number>& triangles, const Sweeping<Number>& task) {
          (task.lanes % width == 0 ? Wide::gauss_seidel : Narrow::gauss_seidel)(triangles, task);
        }};
  }
};

}  // namespace equipot
// NOLINTEND(modernize-avoid-c-arrays)
