#pragma once

#include "study/backend.hpp"

// The case's [derived] formulas. Every call is collective.
namespace backheat {

/// Their gradients in the owned values, a column for each. Leaves the model solved at the values.
Matrix derived_gradients(const Case& setup, Backend& backend, const Vector& values);

/// Sets results.derived, from the values and the sensors' last readings. `bars` is empty if
/// they are not known.
void add_derived(const Case& setup, const Unknowns& unknowns, const Vector& values,
                 const std::vector<ErrorBar>& bars, Results& results, Log& log);

}  // namespace backheat
