// SIMD registers for the kernels. Only the files kernels_*.cpp include this. Everything is a member of a
// template over the instruction set, so that no code is shared between sets.
#pragma once

#include "equipot/linalg/kernels/kernels.h"

namespace equipot {

#define EQUIPOT_INLINE __attribute__((always_inline))
#define EQUIPOT_UNROLL _Pragma("GCC unroll 16")

/// GCC drops the attribute from an alias, and from a typedef that its own template passes on as an argument.
template <typename Number, int bytes>
struct PackOf {
  typedef Number Type __attribute__((vector_size(bytes)));  // NOLINT(modernize-use-using)
};

template <typename Set, typename Number>
struct Simd {
  static constexpr int width = Set::bytes / sizeof(Number);

  template <typename Value>
  EQUIPOT_INLINE static Value* row(const Rows<Value>& rows, int index, int lanes) {
    return index < rows.owned ? rows.first + static_cast<std::ptrdiff_t>(index) * lanes
                              : rows.rest + static_cast<std::ptrdiff_t>(index - rows.owned) * lanes;
  }

  template <typename Value>
  EQUIPOT_INLINE static Value load(const Number* from) {
    typedef Value Unaligned __attribute__((aligned(sizeof(Number))));  // NOLINT(modernize-use-using)
    return *reinterpret_cast<const Unaligned*>(from);
  }

  template <typename Value>
  EQUIPOT_INLINE static void store(Number* to, Value value) {
    typedef Value Unaligned __attribute__((aligned(sizeof(Number))));  // NOLINT(modernize-use-using)
    *reinterpret_cast<Unaligned*>(to) = value;
  }
};

}  // namespace equipot
