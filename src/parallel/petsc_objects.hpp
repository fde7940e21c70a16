#pragma once

#include <petscviewer.h>

#include <string>

#include "parallel/petsc.hpp"

// Questions to PETSc's objects, as functions that return their answer.
namespace backheat {

/// Collective.
inline double norm_of(Vec vector, NormType type = NORM_2) {
  double norm = 0.0;
  check(VecNorm(vector, type, &norm));
  return norm;
}

/// Collective.
inline double dot_of(Vec a, Vec b) {
  double result = 0.0;
  check(VecDot(a, b, &result));
  return result;
}

template <class Object>
bool has_type(Object* object, const char* type) {
  PetscBool matches = PETSC_FALSE;
  check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(object), type, &matches));
  return matches == PETSC_TRUE;
}

/// Prints a line, if there is a viewer and it takes text.
inline void view_line(PetscViewer viewer, const std::string& line) {
  if (viewer == nullptr || !has_type(viewer, PETSCVIEWERASCII)) return;
  check(PetscViewerASCIIPrintf(viewer, "  %s\n", line.c_str()));
}

}  // namespace backheat
