#include "parallel/petsc.hpp"

#include <algorithm>
#include <string>

#include "parallel/error.hpp"

namespace backheat {
namespace {

std::exception_ptr deferred;

// Newer versions of PETSc give a message's details as const text.
template <class Text>
Text no_text(PetscErrorCode (* /*message*/)(PetscErrorCode, const char**, Text*)) {
  return nullptr;
}

}  // namespace

PetscErrorCode defer_exception() {
  deferred = std::current_exception();
  return PETSC_ERR_USER;
}

void check(PetscErrorCode code) {
  if (code == 0) return;
  if (deferred) std::rethrow_exception(std::exchange(deferred, nullptr));
  const char* general = nullptr;
  auto* specific = no_text(PetscErrorMessage);
  PetscErrorMessage(code, &general, &specific);
  std::string message = std::string("PETSc: ") + (general != nullptr ? general : "error");
  if (specific != nullptr && *specific != '\0') message += std::string(": ") + specific;
  if (code == PETSC_ERR_ARG_UNKNOWN_TYPE) {
    throw InputError(message + ". Check the PETSc options after --");
  }
  throw Error(message);
}

std::vector<double> copy_of(Vec vector) {
  PetscInt size = 0;
  const double* values = nullptr;
  check(VecGetLocalSize(vector, &size));
  check(VecGetArrayRead(vector, &values));
  std::vector<double> owned(values, values + size);
  check(VecRestoreArrayRead(vector, &values));
  return owned;
}

void assign(Vec vector, std::span<const double> owned) {
  PetscInt size = 0;
  double* values = nullptr;
  check(VecGetLocalSize(vector, &size));
  check(VecGetArrayWrite(vector, &values));
  std::copy_n(owned.data(), size, values);
  check(VecRestoreArrayWrite(vector, &values));
}

}  // namespace backheat
