#include <gtest/gtest.h>

#include <optional>

#include "equipot/linalg/petsc.h"

namespace equipot {
namespace {

/// PETSc runs for as long as the tests of the engine do.
class PetscEnvironment : public testing::Environment {
 public:
  void SetUp() override { session_.emplace(std::vector<std::string>()); }
  void TearDown() override { session_.reset(); }

 private:
  std::optional<PetscSession> session_;
};

[[maybe_unused]] const testing::Environment* const petsc_environment =
    testing::AddGlobalTestEnvironment(new PetscEnvironment);

}  // namespace
}  // namespace equipot
