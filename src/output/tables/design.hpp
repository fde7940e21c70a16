#pragma once

#include "output/table.hpp"
#include "solve/radiant_design/step_by_step.hpp"

namespace backheat {

/// How well a step-by-step design meets its target at each time.
Table table_of(const StepByStepDesign& design, Communicator comm);

}  // namespace backheat
