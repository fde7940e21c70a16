#pragma once

#include "inverse/voids/void_map.hpp"

namespace backheat {

/// A start for the fit of voids: ellipses over the places where a smooth map, of log conductance by
/// cell, conducts less than half as well as its sound bond. Collective.
VoidMap first_lobes(const Surface& surface, const Vector& log_conductances);

}  // namespace backheat
