// Many vectors side by side: the values of one node, one SIMD lane for each vector, are consecutive.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <memory>

namespace equipot {

/// The widths that the kernels are made for: 1, 2, 8 or 16 lanes.
constexpr int most_lanes = 16;
constexpr int lanes_for(std::size_t vectors) {
  return vectors <= 2 ? std::max(static_cast<int>(vectors), 1) : (vectors <= 8 ? 8 : most_lanes);
}

/// Memory aligned to cache lines, in huge pages if it is large. Release it with std::free.
void* allocate_aligned(std::size_t bytes);
/// How many bytes into its memory a new block of that size should begin: a whole number of cache lines.
std::size_t next_stagger(std::size_t bytes);

template <typename Number>
class Block {
 public:
  Block() = default;
  /// Filled with zeros.
  Block(std::size_t rows, int lanes) { reset(rows, lanes); }

  /// Keeps the memory if it suffices. The values are then unspecified.
  void reshape(std::size_t rows, int lanes) {
    rows_ = rows;
    lanes_ = lanes;
    if (size() > capacity_ || !values_) {
      values_.reset();
      stagger_ = next_stagger(size() * sizeof(Number)) / sizeof(Number);
      values_.reset(static_cast<Number*>(allocate_aligned((stagger_ + size()) * sizeof(Number))));
      capacity_ = size();
    }
  }

  /// Reshapes, and fills with zeros.
  void reset(std::size_t rows, int lanes) {
    reshape(rows, lanes);
    std::fill_n(data(), size(), Number{0});
  }

  std::size_t rows() const { return rows_; }
  int lanes() const { return lanes_; }
  std::size_t size() const { return rows_ * lanes_; }
  Number* data() { return values_.get() + stagger_; }
  const Number* data() const { return values_.get() + stagger_; }
  Number* row(std::size_t index) { return data() + index * lanes_; }
  const Number* row(std::size_t index) const { return data() + index * lanes_; }

 private:
  struct Release {
    void operator()(Number* memory) const { std::free(memory); }
  };

  std::unique_ptr<Number, Release> values_;
  std::size_t stagger_ = 0;
  std::size_t rows_ = 0;
  std::size_t capacity_ = 0;
  int lanes_ = 1;
};

}  // namespace equipot
