#pragma once

#include <functional>
#include <vector>

#include "solve/radiant_design/hottel_zones.hpp"

namespace backheat {

/// The heating of a radiant enclosure, found one instant at a time.
struct StepByStepDesign {
  /// Errors are over the design zones, and heat fluxes over the heaters.
  struct Instant {
    double time = 0.0;
    double largest_error = 0.0;  ///< relative to the target temperature
    double mean_error = 0.0;
    double flux_error = 0.0;  ///< the largest, relative to the largest flux needed at the start
    double least_flux = HUGE_VAL;
    double most_flux = -HUGE_VAL;
    double power = 0.0;
    double hottest_wall = 0.0;
  };

  Vector values;  ///< of the unknowns, in the owned layout
  std::vector<Instant> history;
  /// Of the view factors from the design zones to the heaters.
  Vector singular_values;
};

/// Refuses a case that the method cannot take. Collective.
void check_step_by_step(const Discretisation& problem, const Unknowns& unknowns);

/// França and Howell's march. At each instant the target fixes both the temperature and the flux of
/// the design zones, and the heaters follow from the walls' present temperatures: by a truncated
/// SVD of `rank`, or by bounded least squares with a `weight`. It calls `poll`, which may throw,
/// at each instant. Collective.
StepByStepDesign design_step_by_step(const Discretisation& problem, const Unknowns& unknowns,
                                     const std::function<void()>& poll);

}  // namespace backheat
