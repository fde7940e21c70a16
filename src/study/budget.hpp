#pragma once

#include "study/backend.hpp"

// How far each known input would move the answer. Every call is collective.
namespace backheat {

/// What 1% of each known input, or 1 K of a temperature, does to the predictions.
struct InputEffects {
  struct Input {
    std::string path;
    bool is_per_kelvin = false;
  };

  std::vector<Input> inputs;
  Matrix changes;       ///< of the owned predictions, a column for each
  std::string lacking;  ///< a sentence on what was left out; empty if nothing was
};

/// Reads the case again with every input uncertain, and takes one block of tangents at the values.
InputEffects input_effects(const Case& setup, Backend& backend, const Vector& values,
                           std::optional<double> time, const std::function<void()>& poll);

/// `moves` has the owned values' change for each input.
std::vector<BudgetEntry> rank_inputs(const Unknowns& unknowns, const Vector& values,
                                     const InputEffects& effects, const Matrix& moves);

}  // namespace backheat
