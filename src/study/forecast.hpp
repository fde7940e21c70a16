#pragma once

#include "case/case.hpp"
#include "model/model.hpp"
#include "parallel/log.hpp"

// What sensors will be able to tell, before they have any data.
namespace backheat {

bool has_data(const Case& setup);
/// Gives each sensor that has a noise but no data a stand-in for them: a reading in the steady
/// state, or after every step. True if there was such a sensor.
bool plan_readings(Case& setup);

/// Solves at the guess, and warns of the unknowns that cannot be identified there. If there are
/// none, returns a line for each with the error bars to expect. Collective.
std::vector<std::string> forecast(const Case& setup, Model& model, Log& log);

}  // namespace backheat
