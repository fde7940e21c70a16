#pragma once

#include "inverse/voids/void_fit.hpp"
#include "inverse/voids/void_report.hpp"

namespace backheat {

/// Joins the lobes that overlap, and gives the areas and the sound bond with their deviations.
/// Collective.
VoidReport measure_voids(const Surface& surface, const VoidMap& map, VoidFit& fit, double clutter);

}  // namespace backheat
