#pragma once

#include <petscvec.h>

#include <exception>
#include <span>
#include <utility>
#include <vector>

namespace backheat {

/// Throws if a PETSc call failed: the exception that a callback left, or else PETSc's message.
void check(PetscErrorCode code);

/// Keeps a callback's exception for `check`, as it must not unwind through PETSc's C frames.
PetscErrorCode defer_exception();

/// Runs the body of a callback that PETSc calls.
template <class Body>
PetscErrorCode petsc_callback(Body&& body) {
  try {
    body();
    return 0;
  } catch (...) {
    return defer_exception();
  }
}

/// The owned values of a vector, and the reverse.
std::vector<double> copy_of(Vec vector);
void assign(Vec vector, std::span<const double> owned);

/// Owns one PETSc object (Vec, Mat, KSP, ...), and converts to the raw handle.
template <class Object>
class Handle {
 public:
  Handle() = default;
  Handle(Handle&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { reset(); }

  operator Object() const { return object_; }  // NOLINT(google-explicit-constructor)
  /// For a PETSc function that creates the object. Destroys the one held before.
  Object* out() {
    reset();
    return &object_;
  }
  void reset() { PetscObjectDestroy(reinterpret_cast<PetscObject*>(&object_)); }

 private:
  Object object_ = nullptr;
};

}  // namespace backheat
