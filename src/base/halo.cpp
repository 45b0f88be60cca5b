#include "equipot/base/halo.h"

#include <algorithm>
#include <utility>

#include "equipot/base/parallel.h"

namespace equipot {

Halo::Halo(MPI_Comm comm, int owned, std::vector<GlobalIndex> wanted)
    : comm_(comm), owned_(owned), ghosts_(std::move(wanted)) {
  for (const int count : gather_to_all(comm, std::vector<int>{owned})) {
    starts_.push_back(starts_.back() + count);
  }
  first_ = starts_[rank_of(comm)];
  const auto is_owned = [&](GlobalIndex index) { return index >= first_ && index < first_ + owned_; };
  ghosts_.erase(std::remove_if(ghosts_.begin(), ghosts_.end(), is_owned), ghosts_.end());
  std::sort(ghosts_.begin(), ghosts_.end());
  ghosts_.erase(std::unique(ghosts_.begin(), ghosts_.end()), ghosts_.end());
  ghosts_.shrink_to_fit();

  std::vector<std::vector<int>> requests(size_of(comm));
  for (int k = 0; k < ghosts(); ++k) {
    const int owner = owner_of(ghosts_[k]);
    if (requests[owner].empty()) {
      lenders_.push_back({owner, k, 0});
    }
    ++lenders_.back().count;
    requests[owner].push_back(static_cast<int>(ghosts_[k] - starts_[owner]));
  }
  int rank = 0;
  for (const std::vector<int>& request : send_to_ranks(comm, requests)) {
    if (!request.empty()) {
      borrowers_.push_back({rank, static_cast<int>(shared_.size()), static_cast<int>(request.size())});
      shared_.insert(shared_.end(), request.begin(), request.end());
    }
    ++rank;
  }
}

GlobalIndex Halo::first_index(MPI_Comm comm, int owned) {
  return static_cast<GlobalIndex>(count_before(comm, owned));
}

int Halo::owner_of(GlobalIndex index) const {
  return static_cast<int>(std::upper_bound(starts_.begin(), starts_.end(), index) - starts_.begin()) - 1;
}

int Halo::find_ghost(GlobalIndex index) const {
  return owned_ + static_cast<int>(std::lower_bound(ghosts_.begin(), ghosts_.end(), index) - ghosts_.begin());
}

void Halo::transfer(const std::vector<Neighbour>& receivers, const void* outgoing,
                    const std::vector<Neighbour>& senders, void* incoming, std::size_t bytes) const {
  constexpr int tag = 2;
  std::vector<MPI_Request> requests;
  requests.reserve(senders.size() + receivers.size());
  for (const Neighbour& sender : senders) {
    MPI_Irecv(static_cast<char*>(incoming) + sender.first * bytes, static_cast<int>(sender.count * bytes),
              MPI_BYTE, sender.rank, tag, comm_, &requests.emplace_back());
  }
  for (const Neighbour& receiver : receivers) {
    MPI_Isend(static_cast<const char*>(outgoing) + receiver.first * bytes,
              static_cast<int>(receiver.count * bytes), MPI_BYTE, receiver.rank, tag, comm_,
              &requests.emplace_back());
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
}

}  // namespace equipot
