// Forward and backward substitution with the Cholesky factors of many small blocks. Only the files
// kernels_*.cpp include this.
#pragma once

#include "equipot/linalg/kernels/simd.h"

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array's members would be shared between instruction sets.
namespace equipot {

/// Works on `packs` of `Value` at once: SIMD registers, or numbers where the lanes do not fill a register.
template <typename Set, typename Number, typename Value, int packs>
class BlockKernel {
  using S = Simd<Set, Number>;
  static constexpr int step = sizeof(Value) / sizeof(Number);  // NOLINT(bugprone-sizeof-expression)

 public:
  static void relax(const BlockFactors<Number> factors, const Relaxing<Number> task) {
    const int* nodes = factors.nodes;
    const Number* values = factors.values;
    for (const BlockGroup* group = factors.groups; group != factors.groups_end; ++group) {
      const Factor factor{group->rows, factors.starts + group->pattern, factors.columns, nodes, values};
      for (int lane = 0; lane < task.lanes; lane += packs * step) {
        if (group->blocks == blocks_in_group) {
          forwards<blocks_in_group>(factor, task, lane);
          backwards<blocks_in_group>(factor, task, lane);
        } else {
          forwards<1>(factor, task, lane);
          backwards<1>(factor, task, lane);
        }
      }
      nodes += factor.rows * group->blocks;
      values += (factor.starts[factor.rows] - factor.starts[0]) * group->blocks;
    }
  }

 private:
  /// Of one group.
  struct Factor {
    int rows;
    const int *starts, *columns, *nodes;
    const Number* values;
  };

  template <int blocks>
  EQUIPOT_INLINE static void forwards(const Factor& factor, const Relaxing<Number>& task, int lane) {
    auto* const solved = reinterpret_cast<Value(*)[blocks][packs]>(task.scratch);
    const Number* values = factor.values;
    const int* nodes = factor.nodes;
    for (int row = 0; row < factor.rows; ++row, nodes += blocks, values += blocks) {
      Value rest[blocks][packs];
      EQUIPOT_UNROLL for (int block = 0; block < blocks; ++block) {
        if constexpr (step > 1) {
          __builtin_prefetch(S::row(task.residual, nodes[block + relaxing_lookahead], task.lanes) + lane, 0,
                             2);
        }
        const Number* residual = S::row(task.residual, nodes[block], task.lanes) + lane;
        EQUIPOT_UNROLL for (int pack = 0; pack < packs; ++pack) {
          rest[block][pack] = S::template load<Value>(residual + pack * step);
        }
      }
      for (int k = factor.starts[row], last = factor.starts[row + 1] - 1; k < last; ++k, values += blocks) {
        const auto& known = solved[factor.columns[k]];
        for_each<blocks>([&](int block, int pack)
                             EQUIPOT_INLINE { rest[block][pack] -= values[block] * known[block][pack]; });
      }
      for_each<blocks>([&](int block, int pack) EQUIPOT_INLINE { rest[block][pack] *= values[block]; });
      for_each<blocks>([&](int block, int pack)
                           EQUIPOT_INLINE { solved[row][block][pack] = rest[block][pack]; });
    }
  }

  template <int blocks>
  EQUIPOT_INLINE static void backwards(const Factor& factor, const Relaxing<Number>& task, int lane) {
    auto* const solved = reinterpret_cast<Value(*)[blocks][packs]>(task.scratch);
    const auto scale = static_cast<Number>(task.advance.scale);
    const int kept = task.advance.keep ? task.x.owned : 0;
    const Number* values = factor.values + (factor.starts[factor.rows] - factor.starts[0]) * blocks;
    const int* ahead = factor.nodes + relaxing_lookahead;
    for (int row = factor.rows - 1; row >= 0; --row, ahead += blocks) {
      values -= blocks;
      Value result[blocks][packs];
      for_each<blocks>([&](int block, int pack) EQUIPOT_INLINE {
        result[block][pack] = values[block] * solved[row][block][pack];
      });
      for (int k = factor.starts[row + 1] - 2, first = factor.starts[row]; k >= first; --k) {
        values -= blocks;
        auto& rest = solved[factor.columns[k]];
        Number entries[blocks];  // Read before the stores, which might alias them.
        EQUIPOT_UNROLL for (int block = 0; block < blocks; ++block) {
          entries[block] = values[block];
        }
        for_each<blocks>([&](int block, int pack)
                             EQUIPOT_INLINE { rest[block][pack] -= entries[block] * result[block][pack]; });
      }
      EQUIPOT_UNROLL for (int block = 0; block < blocks; ++block) {
        if constexpr (step > 1) {
          __builtin_prefetch(S::row(task.x, ahead[block], task.lanes) + lane, 1, 2);
        }
        const int node = factor.nodes[row * blocks + block];
        Number* const x = S::row(task.x, node, task.lanes) + lane;
        EQUIPOT_UNROLL for (int pack = 0; pack < packs; ++pack) {
          const Value change = scale * result[block][pack];
          S::store(x + pack * step, node < kept ? S::template load<Value>(x + pack * step) + change : change);
        }
      }
    }
  }

  template <int blocks, typename Visit>
  EQUIPOT_INLINE static void for_each(const Visit& visit) {
    EQUIPOT_UNROLL for (int k = 0; k < blocks * packs; ++k) {
      visit(k / packs, k % packs);
    }
  }
};

}  // namespace equipot
// NOLINTEND(modernize-avoid-c-arrays)
