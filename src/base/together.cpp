#include "equipot/base/together.h"

#include "equipot/base/error.h"

namespace equipot {
namespace {

/// What all ranks know already.
class SharedRefusal : public InputError {
 public:
  using InputError::InputError;
};

}  // namespace

// A rank that has failed makes one more exchange of messages, which pairs with the others' next meeting.
void refuse_together(MPI_Comm comm, const std::function<void()>& work) {
  try {
    work();
    meet(comm);
  } catch (const SharedRefusal& refusal) {
    throw InputError(refusal.what());
  } catch (const InputError& error) {
    throw InputError(first_message(comm, error.what()));
  }
}

void meet(MPI_Comm comm) {
  if (const std::string failure = first_message(comm, {}); !failure.empty()) {
    throw SharedRefusal(failure);
  }
}

std::vector<std::size_t> chosen_in_turns(MPI_Comm comm, std::size_t count,
                                         const std::function<bool(std::size_t)>& is_chosen) {
  std::vector<std::size_t> chosen;
  for (std::size_t index = rank_of(comm), ranks = size_of(comm); index < count; index += ranks) {
    if (is_chosen(index)) {
      chosen.push_back(index);
    }
  }
  meet(comm);
  chosen = gather_to_all(comm, chosen);
  std::sort(chosen.begin(), chosen.end());
  return chosen;
}

}  // namespace equipot
