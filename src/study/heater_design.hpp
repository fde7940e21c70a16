#pragma once

#include "inverse/methods/optimiser.hpp"
#include "output/results.hpp"

// What a study does for designs of heaters, beyond what an Inversion does. All are collective.
namespace backheat {

/// Whether the case asks for method "step-by-step". Refuses one that the method cannot take.
bool designs_step_by_step(const Model& model, const InverseSection& settings);

/// Runs that method, and tabulates it. Returns the singular values with the estimate.
std::pair<Estimate, Vector> design_step_by_step(const Model& model, Results& results,
                                                const std::function<void()>& poll, Log& log);

/// Warns of each load that a design makes negative, unless its bounds say that it may be.
void warn_of_cooling(const Model& model, const Vector& values, Log& log);

}  // namespace backheat
