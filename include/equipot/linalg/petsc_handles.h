// Ownership of PETSc objects, and its errors as exceptions.
#pragma once

#include <petscksp.h>

#include <string>
#include <utility>

#if PETSC_VERSION_LT(3, 19, 0)
// NOLINTNEXTLINE(readability-identifier-naming): later versions of PETSc have this name.
constexpr PetscErrorCode PETSC_SUCCESS = 0;
#endif

namespace equipot {

/// Throws on a PETSc error: InputError if it comes from an option, else RunError.
void check(PetscErrorCode code);

/// Sets an option unless it is set, and returns whether it did.
bool set_default_option(const std::string& name, const std::string& value);

/// A default that holds only while this lives, and only if `applies`.
class ScopedDefault {
 public:
  ScopedDefault(std::string name, const std::string& value, bool applies)
      : name_(std::move(name)), is_set_(applies && set_default_option(name_, value)) {}
  ~ScopedDefault() {
    if (is_set_) {
      PetscOptionsClearValue(nullptr, name_.c_str());
    }
  }
  ScopedDefault(const ScopedDefault&) = delete;
  ScopedDefault& operator=(const ScopedDefault&) = delete;

 private:
  std::string name_;
  bool is_set_;
};

/// BoomerAMG's settings for symmetric problems in three dimensions, under an options prefix. They must be
/// read while the result lives.
[[nodiscard]] ScopedDefault set_boomeramg_defaults(const std::string& prefix, int finest_degree);
/// Lets MUMPS do a factorisation, which must be set up while the result lives. A thin mesh is plane, or much
/// longer than wide.
[[nodiscard]] ScopedDefault factorise_with_mumps(PC factors, bool is_thin);

template <typename Object, PetscErrorCode (*destroy)(Object*)>
class PetscHandle {
 public:
  PetscHandle() = default;
  explicit PetscHandle(Object object) : object_(object) {}
  ~PetscHandle() { destroy(&object_); }
  PetscHandle(PetscHandle&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  PetscHandle& operator=(PetscHandle&& other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  PetscHandle(const PetscHandle&) = delete;
  PetscHandle& operator=(const PetscHandle&) = delete;

  operator Object() const { return object_; }  // NOLINT(google-explicit-constructor)
  /// For the PETSc call that creates the object.
  Object* out() {
    destroy(&object_);
    return &object_;
  }

 private:
  Object object_ = nullptr;
};

using PetscMatrix = PetscHandle<Mat, MatDestroy>;
using PetscVector = PetscHandle<Vec, VecDestroy>;
using PetscKrylov = PetscHandle<KSP, KSPDestroy>;
using PetscPreconditioner = PetscHandle<PC, PCDestroy>;

/// A vector over this rank's part of an existing array.
PetscVector wrap_vector(MPI_Comm comm, std::size_t size, const double* values);

}  // namespace equipot
