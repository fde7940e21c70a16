#include "parallel/options.hpp"

#include "parallel/petsc.hpp"

namespace backheat {

bool has_option(const std::string& name) {
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, name.c_str(), &given));
  return given == PETSC_TRUE;
}

bool has_option_starting(const std::string& prefix) {
  char* text = nullptr;
  check(PetscOptionsGetAll(nullptr, &text));
  const std::string all = std::string(" ") + text;
  check(PetscFree(text));
  return all.find(" " + prefix) != std::string::npos;
}

DefaultOptions::~DefaultOptions() {
  for (const std::string& name : names_) PetscOptionsClearValue(nullptr, name.c_str());
}

void DefaultOptions::set(const std::string& name, const std::string& value) {
  if (has_option(name)) return;
  check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
  names_.push_back(name);
}

}  // namespace backheat
