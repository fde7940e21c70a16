#pragma once

#include "inverse/methods/optimiser.hpp"

namespace backheat {

/// Whether chi^2 is more than the stated noise, and a rough figure for it, would explain.
bool misses_the_noise(const Misfit& misfit);

/// Takes back a method's claim to have converged, unless the evidence bears it out: a search that
/// has diverged, stalled or run into a bound far from the data has not arrived. Collective.
void confirm_arrival(Optimiser& optimiser);

}  // namespace backheat
