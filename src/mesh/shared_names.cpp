#include "equipot/mesh/shared_names.h"

#include <unordered_map>

namespace equipot {

SharedNames::SharedNames(MPI_Comm comm, const std::vector<std::pair<int, Name>>& items)
    : comm_(comm), sent_(size_of(comm)) {
  std::vector<std::vector<Name>> outgoing(sent_.size());
  for (const auto& [index, name] : items) {
    const std::size_t home = scrambled(name) % sent_.size();
    sent_[home].push_back(index);
    outgoing[home].push_back(name);
  }
  std::unordered_map<Name, int> known;
  for (const std::vector<Name>& names : send_to_ranks(comm, outgoing)) {
    std::vector<int>& guests = guests_.emplace_back();
    for (const Name name : names) {
      guests.push_back(known.try_emplace(name, static_cast<int>(known.size())).first->second);
    }
  }
}

}  // namespace equipot
