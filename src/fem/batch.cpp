#include "equipot/fem/batch.h"

namespace equipot {
namespace {

std::size_t batch_capacity(bool is_complex) {
  return is_complex ? most_lanes / 2 : most_lanes;
}

}  // namespace

std::size_t Batch::count(std::size_t right_hand_sides, bool is_complex) {
  return (right_hand_sides + batch_capacity(is_complex) - 1) / batch_capacity(is_complex);
}

Batch::Batch(std::size_t right_hand_sides, bool is_complex, std::size_t index)
    : first_(index * batch_capacity(is_complex)),
      end_(std::min(first_ + batch_capacity(is_complex), right_hand_sides)),
      parts_(is_complex ? 2 : 1) {
  EQUIPOT_ASSERT(index < count(right_hand_sides, is_complex));
}

void Load::add_row(const SparseRows<double>& matrix, std::size_t row, Complex factor) const {
  EQUIPOT_ASSERT(row < static_cast<std::size_t>(matrix.rows()));
  for (int k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k) {
    add(matrix.columns[k], factor * matrix.values[k]);
  }
}

void NodalBatch::reshape(std::size_t nodes, const Batch& batch) {
  batch_ = batch;
  block_.reshape(nodes, batch.lanes());
}

void NodalBatch::reset(std::size_t nodes, const Batch& batch) {
  batch_ = batch;
  block_.reset(nodes, batch.lanes());
}

void NodalBatch::scale(int node, double factor) {
  std::for_each_n(block_.row(node), block_.lanes(), [&](double& value) { value *= factor; });
}

Load NodalBatch::load(std::size_t k) {
  EQUIPOT_ASSERT(batch_.holds(k));
  return {block_.data() + batch_.lane(k), block_.rows(), static_cast<std::size_t>(block_.lanes()),
          batch_.parts()};
}

void add_constant(Complex constant, Block<double>& function) {
  EQUIPOT_ASSERT(function.lanes() <= 2);
  for (std::size_t node = 0; node < function.rows(); ++node) {
    add_at(function.row(node), function.lanes(), constant);
  }
}

BatchReadings read_functionals(const SparseRows<double>& functionals, const NodalBatch& solutions) {
  const Block<double>& block = solutions.block();
  BatchReadings readings(functionals.rows(), solutions.batch());
  kernels_for<double>(block.lanes())
      .sparse(functionals.view(), {{block.data(), nullptr, static_cast<int>(block.rows())},
                                   {readings.data(), nullptr, 0},
                                   nullptr,
                                   0,
                                   1,
                                   block.lanes()});
  return readings;
}

}  // namespace equipot
