#include "equipot/base/machine_list.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <string>

namespace equipot {
namespace {

/// Collective over the ranks of one machine. Null on all of them if any cannot map the memory.
std::shared_ptr<char> map_shared(MPI_Comm machine, std::size_t bytes) {
  const bool is_first = rank_of(machine) == 0;
  std::string path = "/dev/shm/equipot-XXXXXX";
  int file = is_first ? mkstemp(path.data()) : -1;
  // Pages that are not reserved would end the program when they are first written, if there is no room.
  const bool has_room = file >= 0 && posix_fallocate(file, 0, static_cast<off_t>(bytes)) == 0;
  const std::string name = first_message(machine, has_room ? path : "");
  file = is_first ? file : open(name.c_str(), O_RDWR);
  void* const start = file < 0 || name.empty()
                          ? MAP_FAILED
                          : mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  std::shared_ptr<char> memory;
  if (start != MAP_FAILED) {
    memory.reset(static_cast<char*>(start), [bytes](char* mapped) { munmap(mapped, bytes); });
  }
  const bool has_failed = any_of_ranks(machine, !memory);
  if (file >= 0) {
    close(file);
  }
  if (file >= 0 && is_first) {
    unlink(path.c_str());
  }
  return has_failed ? nullptr : memory;
}

/// Waits until the ranks of a machine see what the others wrote.
void synchronise(MPI_Comm machine) {
  std::atomic_thread_fence(std::memory_order_seq_cst);
  MPI_Barrier(machine);
  std::atomic_thread_fence(std::memory_order_seq_cst);
}

}  // namespace

std::shared_ptr<const void> join_on_machines(MPI_Comm comm, const void* own,
                                             const std::vector<std::size_t>& starts,
                                             const std::function<void(void*)>& arrange) {
  const int rank = rank_of(comm);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  std::shared_ptr<char> memory = map_shared(machine, starts.back());
  const bool is_shared = memory != nullptr;
  if (!is_shared) {
    const auto copy = std::make_shared<std::vector<char>>(starts.back());
    memory = {copy, copy->data()};
  }
  std::copy_n(static_cast<const char*>(own), starts[rank + 1] - starts[rank], memory.get() + starts[rank]);
  synchronise(machine);

  // One rank keeps each copy, and the keepers send each other the runs of their ranks.
  const bool is_keeper = !is_shared || rank_of(machine) == 0;
  MPI_Comm keepers = MPI_COMM_NULL;
  MPI_Comm_split(comm, is_keeper ? 0 : MPI_UNDEFINED, rank, &keepers);
  const int own_keeper = is_keeper ? rank_of(keepers) : 0;
  const std::vector<int> keeper_of = gather_to_all(
      comm, std::vector{is_shared ? static_cast<int>(max_over(machine, own_keeper)) : own_keeper});
  constexpr std::size_t most_at_once = std::size_t{1} << 24;  // MPI counts are 32-bit.
  for (int sender = 0; sender < size_of(comm) && size_of(keepers) > 1; ++sender) {
    for (std::size_t first = starts[sender]; first < starts[sender + 1]; first += most_at_once) {
      MPI_Bcast(memory.get() + first, static_cast<int>(std::min(most_at_once, starts[sender + 1] - first)),
                MPI_BYTE, keeper_of[sender], keepers);
    }
  }
  if (is_keeper) {
    arrange(memory.get());
    MPI_Comm_free(&keepers);
  }
  synchronise(machine);
  MPI_Comm_free(&machine);
  return memory;
}

}  // namespace equipot
