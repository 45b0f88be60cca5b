// A dense row-major array of real or complex numbers: the form of every result.
#pragma once

#include <cstddef>
#include <functional>
#include <numeric>
#include <utility>
#include <vector>

#include "equipot/base/vector.h"

namespace equipot {

struct Array {
  std::vector<std::size_t> shape;
  std::vector<double> real;
  std::vector<double> imaginary;  ///< Empty for a real array.

  Array() = default;
  explicit Array(std::vector<std::size_t> extents, bool with_imaginary = false)
      : shape(std::move(extents)),
        real(std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies<>())),
        imaginary(with_imaginary ? real.size() : 0) {}

  std::size_t size() const { return real.size(); }
  bool empty() const { return real.empty(); }
  bool is_complex() const { return !imaginary.empty(); }
  Complex at(std::size_t index) const { return {real[index], is_complex() ? imaginary[index] : 0.0}; }

  /// A real array keeps the real part alone.
  void set(std::size_t index, Complex value) {
    real[index] = value.real();
    if (is_complex()) {
      imaginary[index] = value.imag();
    }
  }
};

}  // namespace equipot
