#pragma once

#include <functional>

#include "case/sections.hpp"
#include "model/model.hpp"
#include "parallel/log.hpp"

namespace backheat {

/// Far from the answer, a sensor's lag or place can soak up the misfit, and lead a search into a
/// false minimum. So the other unknowns are first sought roughly with those held at their guesses.
/// Returns the values to start from, or none if there is nothing to hold. Collective.
Vector search_with_sensors_held(Model& model, const InverseSection& settings,
                                const std::function<void()>& poll, Log& log);

}  // namespace backheat
