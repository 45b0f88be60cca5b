// A rank's rows of a sparse matrix.
#pragma once

#include <vector>

#include "equipot/linalg/kernels/kernels.h"

namespace equipot {

template <typename Number>
struct SparseRows {
  std::vector<int> starts{0};
  std::vector<int> columns;
  std::vector<Number> values;

  int rows() const { return static_cast<int>(starts.size()) - 1; }
  void add(int column, double value) {
    columns.push_back(column);
    values.push_back(static_cast<Number>(value));
  }
  void end_row() { starts.push_back(static_cast<int>(columns.size())); }
  SparseView<Number> view() const { return {rows(), starts.data(), columns.data(), values.data()}; }
};

}  // namespace equipot
