#pragma once

#include "case/sections.hpp"
#include "inverse/problem/misfit.hpp"
#include "inverse/voids/void_report.hpp"

namespace backheat {

/// Fits again, as sound bond with sharp-edged voids, the field at which a search has left the
/// misfit. `effective_dof` is that search's. The misfit ends where it began. Collective.
VoidReport find_voids(Misfit& misfit, const Variables::Family& field, bool is_resistance,
                      double effective_dof);

/// Sets the verdict, if there are limits.
void judge(VoidReport& report, const VoidsSection::Limits& limits);

}  // namespace backheat
