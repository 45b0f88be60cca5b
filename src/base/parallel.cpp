#include "equipot/base/parallel.h"

#include <algorithm>

namespace equipot {
namespace {
double reduce(MPI_Comm comm, double value, MPI_Op operation) {
  if (comm != this_rank_alone) {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, comm);
  }
  return value;
}
}  // namespace

int rank_of(MPI_Comm comm) {
  int rank = 0;
  if (comm != this_rank_alone) {
    MPI_Comm_rank(comm, &rank);
  }
  return rank;
}

int size_of(MPI_Comm comm) {
  int size = 1;
  if (comm != this_rank_alone) {
    MPI_Comm_size(comm, &size);
  }
  return size;
}

Run equal_run(MPI_Comm comm, std::size_t count) {
  return {count * rank_of(comm) / size_of(comm), count * (rank_of(comm) + 1) / size_of(comm)};
}

std::size_t count_before(MPI_Comm comm, std::size_t count) {
  std::uint64_t end = count;
  if (comm != this_rank_alone) {
    MPI_Scan(MPI_IN_PLACE, &end, 1, MPI_UINT64_T, MPI_SUM, comm);
  }
  return end - count;
}

double sum_over(MPI_Comm comm, double value) {
  return reduce(comm, value, MPI_SUM);
}

double max_over(MPI_Comm comm, double value) {
  return reduce(comm, value, MPI_MAX);
}

double min_over(MPI_Comm comm, double value) {
  return reduce(comm, value, MPI_MIN);
}

bool any_of_ranks(MPI_Comm comm, bool value) {
  return max_over(comm, value ? 1 : 0) > 0;
}

void sum_in_place(MPI_Comm comm, std::vector<double>& values) {
  constexpr std::size_t chunk = std::size_t{1} << 24;  // MPI counts are 32-bit.
  for (std::size_t first = 0; first < values.size() && comm != this_rank_alone; first += chunk) {
    const int count = static_cast<int>(std::min(chunk, values.size() - first));
    MPI_Allreduce(MPI_IN_PLACE, &values[first], count, MPI_DOUBLE, MPI_SUM, comm);
  }
}

void broadcast_numbers(MPI_Comm comm, int root, std::vector<double>& values) {
  if (comm == this_rank_alone) {
    return;
  }
  std::uint64_t count = values.size();
  MPI_Bcast(&count, 1, MPI_UINT64_T, root, comm);
  values.resize(count);
  constexpr std::size_t chunk = std::size_t{1} << 24;  // MPI counts are 32-bit.
  for (std::size_t first = 0; first < count; first += chunk) {
    MPI_Bcast(&values[first], static_cast<int>(std::min(chunk, count - first)), MPI_DOUBLE, root, comm);
  }
}

std::string first_message(MPI_Comm comm, const std::string& message) {
  const int ranks = size_of(comm);
  const int sender = static_cast<int>(min_over(comm, message.empty() ? ranks : rank_of(comm)));
  if (sender == ranks || comm == this_rank_alone) {
    return message;
  }
  int length = static_cast<int>(message.size());
  MPI_Bcast(&length, 1, MPI_INT, sender, comm);
  std::string shared = message;
  shared.resize(length);
  MPI_Bcast(shared.data(), length, MPI_CHAR, sender, comm);
  return shared;
}

PlainType::PlainType(std::size_t bytes) {
  MPI_Type_contiguous(static_cast<int>(bytes), MPI_BYTE, &type_);
  MPI_Type_commit(&type_);
}

PlainType::~PlainType() {
  MPI_Type_free(&type_);
}

std::vector<int> run_starts(const std::vector<int>& counts) {
  std::vector<int> starts(counts.size() + 1, 0);
  std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
  return starts;
}

std::vector<int> gather_counts(MPI_Comm comm, std::size_t own) {
  std::vector<int> counts(size_of(comm), static_cast<int>(own));
  if (comm != this_rank_alone) {
    MPI_Allgather(MPI_IN_PLACE, 1, MPI_INT, counts.data(), 1, MPI_INT, comm);
  }
  return counts;
}

void gather_items(MPI_Comm comm, const void* own, const std::vector<int>& counts, std::size_t item_bytes,
                  void* all) {
  if (comm == this_rank_alone) {
    std::copy_n(static_cast<const char*>(own), counts[0] * item_bytes, static_cast<char*>(all));
    return;
  }
  const PlainType type(item_bytes);
  MPI_Allgatherv(own, counts[rank_of(comm)], type.get(), all, counts.data(), run_starts(counts).data(),
                 type.get(), comm);
}

}  // namespace equipot
