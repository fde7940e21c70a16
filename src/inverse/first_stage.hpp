#pragma once

#include <functional>

#include "inverse/methods/optimiser.hpp"

namespace backheat {

/// Far from the answer the misfit is so large that no prior counts, and a sensor's lag, place or
/// offset can soak it up and lead a search into a false minimum. So the other unknowns are first
/// sought roughly, with lags, places and all that has a prior held at their guesses. Returns the
/// values and the weight to start from, or none if there is nothing to hold. Collective.
Estimate first_stage(Model& model, const InverseSection& settings,
                     const std::function<void()>& poll, Log& log);

}  // namespace backheat
