#pragma once

#include "inverse/problem/misfit.hpp"
#include "parallel/log.hpp"

namespace backheat {

/// Warns of residuals that follow a pattern, or that are far below the stated noise. `freedom` is
/// how many degrees of freedom the fit took. Collective.
void diagnose_fit(const Misfit& misfit, double effective_dof, Log& log);

}  // namespace backheat
