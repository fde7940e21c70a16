#pragma once

#include <optional>
#include <vector>

#include "model/unknowns.hpp"
#include "output/fields.hpp"
#include "output/results.hpp"

namespace backheat {

/// The unknowns' values in the owned layout, with their error bars if those are known.
struct Answer {
  Vector values;
  std::optional<std::vector<ErrorBar>> bars;
  std::vector<ErrorBar> total_bars;  ///< for the columns of `total_gradients`; may be empty
};

/// A column for each PATH that has a total, which is its product with the owned values. `end` is
/// that of a transient.
Matrix total_gradients(const Unknowns& unknowns, std::optional<double> end);

/// Adds a row for each value to results.unknowns. `time` is that of a design in a sweep, and `end`
/// that of a transient. Collective.
void add_unknowns(Results& results, const Unknowns& unknowns, Answer answer,
                  std::optional<double> time, std::optional<double> end);

/// Each unknown that varies in space or by group, at one time, on the elements that it acts on.
/// Collective.
std::vector<Patch> patches_of(const Mesh& mesh, const Unknowns& unknowns, const Answer& answer,
                              double time);

}  // namespace backheat
