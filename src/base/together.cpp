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

}  // namespace equipot
