#include "equipot/base/share.h"

#include <algorithm>
#include <utility>

#include "equipot/base/assert.h"
#include "equipot/base/parallel.h"

namespace equipot {
namespace {

std::vector<double> summed_rows(const Share& share, const std::vector<int>& items,
                                const std::vector<double>& values, std::size_t width) {
  std::vector<double> sums(share.size() * width, 0.0);
  for (std::size_t k = 0; k < items.size(); ++k) {
    double* sum = &sums.at((items[k] - share.first()) * width);
    std::transform(sum, sum + width, &values[k * width], sum, std::plus<>());
  }
  return sums;
}

}  // namespace

Share::Share(std::size_t count, MPI_Comm comm) : Share(count) {
  if (size_of(comm) > 1 && count >= static_cast<std::size_t>(size_of(comm))) {
    comm_ = comm;
    first_ = start(rank_of(comm));
    end_ = start(rank_of(comm) + 1);
  }
}

std::size_t Share::start(int rank) const {
  return count_ * rank / size_of(comm_);
}

double Share::sum(double own) const {
  return sum_over(comm_, own);
}

void Share::mark(Array& array, std::size_t axis) const {
  if (!is_whole() && !array.empty()) {
    EQUIPOT_ASSERT(array.shape.at(axis) == size());
    array.part = Array::Part{axis, first_, count_};
  }
}

// The items and the width follow the values.
std::vector<double> Share::pack(MPI_Comm group, const std::vector<int>& items, std::vector<double> values,
                                std::size_t width) const {
  EQUIPOT_ASSERT(values.size() == items.size() * width);
  if (is_whole()) {
    if (items.size() < count_) {
      values = summed_rows(*this, items, values, width);
    }
    sum_in_place(group, values);
    return values;
  }
  values.reserve(values.size() + items.size() + 1);
  values.insert(values.end(), items.begin(), items.end());
  values.push_back(static_cast<double>(width));
  return values;
}

std::vector<double> Share::collect(std::vector<double> packed) const {
  if (is_whole()) {
    return packed;
  }
  const auto width = static_cast<std::size_t>(max_over(comm_, packed.empty() ? 0 : packed.back()));
  const std::size_t rows = packed.size() / (width + 1);
  const std::vector<int> items(packed.data() + rows * width, packed.data() + rows * (width + 1));
  const int ranks = size_of(comm_);
  std::vector<int> sent(ranks);
  std::vector<int> received(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    const auto from = [&](int owner) { return std::lower_bound(items.begin(), items.end(), start(owner)); };
    sent[rank] = static_cast<int>(from(rank + 1) - from(rank));
  }
  MPI_Alltoall(sent.data(), 1, MPI_INT, received.data(), 1, MPI_INT, comm_);
  const std::vector<int> sent_starts = run_starts(sent);
  const std::vector<int> starts = run_starts(received);
  const auto exchange = [&](const void* from, void* to, std::size_t bytes) {
    const PlainType type(bytes);
    MPI_Alltoallv(from, sent.data(), sent_starts.data(), type.get(), to, received.data(), starts.data(),
                  type.get(), comm_);
  };
  std::vector<int> own_items(starts.back());
  std::vector<double> own_values(own_items.size() * width);
  exchange(items.data(), own_items.data(), sizeof(int));
  exchange(packed.data(), own_values.data(), width * sizeof(double));
  packed = std::vector<double>();
  return summed_rows(*this, own_items, own_values, width);
}

void Share::deal_to(const Share& section, std::size_t first, const double* own, std::size_t width,
                    double* dealt) const {
  const std::size_t from = std::clamp(first, first_, end_);
  std::vector<int> items(std::clamp(first + section.count(), first_, end_) - from);
  std::iota(items.begin(), items.end(), from - first);
  constexpr std::size_t most_columns = 16;  // They are copied thrice on their way.
  for (std::size_t column = 0; column < width; column += most_columns) {
    const std::size_t columns = std::min(most_columns, width - column);
    std::vector<double> values(items.size() * columns);
    for (std::size_t k = 0; k < items.size(); ++k) {
      std::copy_n(own + (from - first_ + k) * width + column, columns, &values[k * columns]);
    }
    values = section.collect(section.pack(comm_, items, std::move(values), columns));
    for (std::size_t k = 0; k < section.size(); ++k) {
      std::copy_n(&values[k * columns], columns, dealt + k * width + column);
    }
  }
}

Share share_results(std::size_t items, std::size_t numbers, MPI_Comm world) {
  return {items, numbers > most_undivided_numbers ? world : this_rank_alone};
}

void gather_parts(MPI_Comm comm, Array& array) {
  if (!array.part) {
    return;
  }
  const Array::Part part = *std::exchange(array.part, std::nullopt);
  const std::size_t own = std::exchange(array.shape[part.axis], part.extent);
  const std::size_t run = std::accumulate(array.shape.data() + part.axis + 1,
                                          array.shape.data() + array.shape.size(), own, std::multiplies<>());
  for (std::vector<double>* values : {&array.real, &array.imaginary}) {
    std::vector<double> whole;
    whole.reserve(values->size() / own * part.extent);
    for (const double* first = values->data(); first != values->data() + values->size(); first += run) {
      const std::vector<double> row = gather_to_all(comm, std::vector(first, first + run));
      whole.insert(whole.end(), row.begin(), row.end());
    }
    *values = std::move(whole);
  }
}

}  // namespace equipot
