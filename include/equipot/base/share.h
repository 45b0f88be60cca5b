// Large results, of which each rank holds those of a run of the sources.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <vector>

#include "equipot/base/array.h"

namespace equipot {

/// The items, of `count`, whose numbers this rank holds.
class Share {
 public:
  /// Every rank holds all.
  explicit Share(std::size_t count = 0) : count_(count), end_(count) {}
  /// Each rank holds an equal run, unless there is a single rank, or more ranks than items.
  Share(std::size_t count, MPI_Comm comm);

  bool is_whole() const { return comm_ == MPI_COMM_NULL; }
  /// The ranks that divide the items. It is this_rank_alone if the share is whole.
  MPI_Comm comm() const { return comm_; }
  std::size_t count() const { return count_; }
  std::size_t first() const { return first_; }
  std::size_t size() const { return end_ - first_; }
  bool holds(std::size_t item) const { return item >= first_ && item < end_; }

  /// Collective: the sum over the ranks' runs.
  double sum(double own) const;
  /// Notes in an array that this axis runs over this rank's items.
  void mark(Array& array, std::size_t axis) const;

  /// Collective over `group`. `values` is what this rank adds to the rising `items`, `width` numbers for
  /// each. Returns the sums if the share is whole, and else what collect() takes.
  std::vector<double> pack(MPI_Comm group, const std::vector<int>& items, std::vector<double> values,
                           std::size_t width) const;
  /// Collective, unless the share is whole: the sums for this rank's items. A rank may pass nothing.
  std::vector<double> collect(std::vector<double> packed) const;
  /// Collective. `section` divides anew the items from `first` on, since a rank's run of all items need not
  /// reach into those. `own` has `width` numbers for each of this rank's items, and `dealt` gets those of its
  /// run in the section.
  void deal_to(const Share& section, std::size_t first, const double* own, std::size_t width,
               double* dealt) const;

 private:
  std::size_t start(int rank) const;

  MPI_Comm comm_ = MPI_COMM_NULL;
  std::size_t count_ = 0, first_ = 0, end_ = 0;
};

/// Results of more numbers than this are divided among the ranks. Fewer cost a rank 20 MB at most.
constexpr std::size_t most_undivided_numbers = 1'000'000;
/// The items whose results this rank holds: all of them, unless those are so many `numbers`.
Share share_results(std::size_t items, std::size_t numbers, MPI_Comm world);

/// Collective, if the array is in parts: gives every rank the whole.
void gather_parts(MPI_Comm comm, Array& array);

}  // namespace equipot
