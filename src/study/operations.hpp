#pragma once

#include "study/study.hpp"

// What a Study does with its case, each in a file of its own. Each makes its own solver.
namespace backheat {

/// `seconds_before` have gone on reading the case.
Results run_case(const Case& setup, const RunOptions& options, double seconds_before,
                 Communicator comm, Log& log);
void check_case(Case setup, bool with_gradient, Communicator comm, Log& log);
Placement place_sensors(const Case& setup, Communicator comm, Log& log);

}  // namespace backheat
