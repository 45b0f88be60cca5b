// The inner loops of the solver. They are compiled once for each instruction set and chosen at run time, so
// their arguments are plain pointers: an inline function shared with other files could carry the wrong set.
#pragma once

#include <cstddef>
#include <cstdint>

namespace equipot {

/// Rows of `lanes` values in two pieces: those below `owned`, and the ghosts and constrained ones after them.
template <typename Number>
struct Rows {
  Number* first;
  Number* rest;
  int owned;
};

/// The nodes of each cell. `first_visit` marks the first mention of each owned node.
struct CellNodes {
  int cells;
  int dimension;
  int points;  ///< Along one axis.
  const int* nodes;
  const std::uint8_t* first_visit;
};

/// y = keep * b + scale * A x on the owned rows; the other rows of y are added to.
template <typename Number>
struct Product {
  Rows<const Number> x;
  Rows<Number> y;
  const Number* b;
  Number keep, scale;
  int lanes;
};

/// The stiffness of cells whose quadrature points are their nodes.
template <typename Number>
struct Stiffness {
  CellNodes cells;
  const Number* derivative;  ///< [i * points + j]: of polynomial j at node i.
  /// The weighted metric at each node: 00, 11, 01 and in three dimensions 22, 02, 12. Indexed
  /// [cell][node][entry], or for the kernel that vectorises across cells [batch][node][entry][cell of the
  /// batch].
  const Number* metric;
};

/// Interpolation from a lower degree, one axis at a time. A simplex counts as one axis.
template <typename Number>
struct Embedding {
  CellNodes fine, coarse;
  const Number* matrix;  ///< [fine point * coarse points + coarse point]
};

/// Reads the nodal values of one cell at some points. Along each of `cell.dimension` axes a point has `sums`
/// rows of weights, and its results are all their products, the first axis fastest.
template <typename Number>
struct Probing {
  CellNodes cell;
  const Number* values;  ///< [node][lane]
  int lanes, points, sums;
  const Number* weights;  ///< [point][axis][sum][node along the axis]
  Number* results;        ///< [point][product][lane]
};

/// Compressed rows.
template <typename Number>
struct SparseView {
  int rows;
  const int* starts;
  const int* columns;
  const Number* values;
};

/// Each row of a block must wait for the one before. With this many blocks side by side, the processor need
/// not, and two registers of lanes for each still leave it some to spare.
constexpr int blocks_in_group = 4;
/// The relaxation prefetches this many nodes ahead, which is about one group of lines.
constexpr int relaxing_lookahead = 128;

/// Blocks whose factors have the same pattern: `blocks_in_group` of them, or a single one.
struct BlockGroup {
  int pattern;  ///< The place of its first row in BlockFactors::starts.
  int rows, blocks;
};

/// L L^T of independent blocks. Each row of L ends with the inverse of its diagonal entry.
template <typename Number>
struct BlockFactors {
  const BlockGroup *groups, *groups_end;
  const int *starts, *columns;  ///< The compressed rows of all patterns.
  const int* nodes;             ///< [group][row][block], and `relaxing_lookahead` more.
  const Number* values;         ///< [group][entry][block]
};

/// x = keep * x + scale * the relaxed residual.
struct Advance {
  double scale = 1;
  bool keep = false;
};

template <typename Number>
struct Relaxing {
  Advance advance;
  Rows<const Number> residual;
  Rows<Number> x;   ///< The rows that are not owned are not kept.
  Number* scratch;  ///< Aligned, for the rows of the largest group.
  int lanes;
};

/// A square matrix for a sweep by blocks of rows. Before each row's diagonal are the entries of earlier
/// blocks and of its own.
template <typename Number>
struct Triangles {
  SparseView<Number> matrix;
  const int* diagonal_places;
  const Number* inverse_pivots;
  const std::uint8_t* block_sizes;  ///< By row: that of the block which it is the first of, or else 0.
  /// Of the blocks of several rows, one after another: their rows, and their inverses. Each pair has the
  /// beginning and the end.
  const int *block_rows, *block_rows_end;
  const Number *inverses, *inverses_end;
};

/// Of Gauss-Seidel. `from_zero` runs forwards, and `residual` is that of the x which it has left.
enum class Pass { from_zero, residual, forwards, backwards };

template <typename Number>
struct Sweeping {
  Pass pass;
  const Number* b;
  Rows<Number> x;
  Number* residual;
  Number* scratch;  ///< For the rows of the largest block.
  int lanes;
};

template <typename Number>
struct Kernels {
  const char* name;
  int width;  ///< Numbers in a SIMD register.
  /// One lane for each vector; `lanes` is a multiple of `width`.
  void (*stiffness_across_lanes)(const Stiffness<Number>&, const Product<Number>&);
  /// One lane for each of `width` cells.
  void (*stiffness_across_cells)(const Stiffness<Number>&, const Product<Number>&);
  /// Writes y.first alone.
  void (*sparse)(const SparseView<Number>&, const Product<Number>&);
  /// y += A^T x
  void (*sparse_transposed)(const SparseView<Number>&, const Number* x, Rows<Number> y, int lanes);
  /// fine += E coarse
  void (*prolong)(const Embedding<Number>&, Rows<const Number> coarse, Number* fine, int lanes);
  /// coarse += E^T fine
  void (*restrict)(const Embedding<Number>&, const Number* fine, Rows<Number> coarse, int lanes);
  void (*probe)(const Probing<Number>&);
  void (*relax)(const BlockFactors<Number>&, const Relaxing<Number>&);
  void (*gauss_seidel)(const Triangles<Number>&, const Sweeping<Number>&);
};

struct InstructionSet {
  Kernels<float> single;
  Kernels<double> full;
};

/// The last two exist on x86-64 alone.
extern const InstructionSet portable_kernels, avx2_kernels, avx512_kernels;

/// The fastest kernels that this processor has for blocks of that many lanes. The environment variable
/// EQUIPOT_SIMD (portable, avx2 or avx512) sets an upper limit.
template <typename Number>
const Kernels<Number>& kernels_for(int lanes);

}  // namespace equipot
