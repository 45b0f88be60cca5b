// Typed forms of the MPI collectives that equipot uses.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <cstdint>
#include <numeric>
#include <string>
#include <type_traits>
#include <vector>

namespace equipot {

/// In place of a communicator: this rank by itself. The functions here then make no call of MPI, which need
/// not have been started.
inline const MPI_Comm this_rank_alone = MPI_COMM_NULL;  // NOLINT(misc-misplaced-const)

int rank_of(MPI_Comm comm);
int size_of(MPI_Comm comm);

/// Consecutive indices.
struct Run {
  std::size_t first = 0, end = 0;
  std::size_t size() const { return end - first; }
};
/// This rank's, if the ranks divide the indices below `count` evenly, in their order.
Run equal_run(MPI_Comm comm, std::size_t count);
/// Collective: the sum over the lower ranks.
std::size_t count_before(MPI_Comm comm, std::size_t count);

double sum_over(MPI_Comm comm, double value);
double max_over(MPI_Comm comm, double value);
double min_over(MPI_Comm comm, double value);
bool any_of_ranks(MPI_Comm comm, bool value);
void sum_in_place(MPI_Comm comm, std::vector<double>& values);
void broadcast_numbers(MPI_Comm comm, int root, std::vector<double>& values);

/// The message of the lowest rank that has one, on every rank: turns one rank's failure into everyone's.
std::string first_message(MPI_Comm comm, const std::string& message);

/// The MPI type of a plain struct.
class PlainType {
 public:
  explicit PlainType(std::size_t bytes);
  ~PlainType();
  PlainType(const PlainType&) = delete;
  PlainType& operator=(const PlainType&) = delete;
  MPI_Datatype get() const { return type_; }

 private:
  MPI_Datatype type_ = MPI_DATATYPE_NULL;
};

/// Where each of consecutive runs of the given lengths begins, and where the last one ends.
std::vector<int> run_starts(const std::vector<int>& counts);

/// The two steps of gather_to_all(), for items of any size.
std::vector<int> gather_counts(MPI_Comm comm, std::size_t own);
void gather_items(MPI_Comm comm, const void* own, const std::vector<int>& counts, std::size_t item_bytes,
                  void* all);

/// Every rank's items, in rank order, on every rank.
template <typename Item>
std::vector<Item> gather_to_all(MPI_Comm comm, const std::vector<Item>& mine) {
  static_assert(std::is_trivially_copyable_v<Item>);
  const std::vector<int> counts = gather_counts(comm, mine.size());
  std::vector<Item> all(run_starts(counts).back());
  gather_items(comm, mine.data(), counts, sizeof(Item), all.data());
  return all;
}

/// Sends outgoing[r] to rank r, and returns what each rank sent here.
template <typename Item>
std::vector<std::vector<Item>> send_to_ranks(MPI_Comm comm, const std::vector<std::vector<Item>>& outgoing) {
  static_assert(std::is_trivially_copyable_v<Item>);
  if (comm == this_rank_alone) {
    return outgoing;
  }
  const int ranks = size_of(comm);
  std::vector<int> send_counts(ranks);
  std::vector<int> receive_counts(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    send_counts[rank] = static_cast<int>(outgoing[rank].size());
  }
  MPI_Alltoall(send_counts.data(), 1, MPI_INT, receive_counts.data(), 1, MPI_INT, comm);
  const PlainType type(sizeof(Item));
  constexpr int tag = 1;
  std::vector<std::vector<Item>> incoming(ranks);
  std::vector<MPI_Request> requests;
  for (int rank = 0; rank < ranks; ++rank) {
    incoming[rank].resize(receive_counts[rank]);
    if (receive_counts[rank] > 0) {
      MPI_Irecv(incoming[rank].data(), receive_counts[rank], type.get(), rank, tag, comm,
                &requests.emplace_back());
    }
    if (send_counts[rank] > 0) {
      MPI_Isend(outgoing[rank].data(), send_counts[rank], type.get(), rank, tag, comm,
                &requests.emplace_back());
    }
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  return incoming;
}

}  // namespace equipot
