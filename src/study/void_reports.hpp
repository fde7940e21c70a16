#pragma once

#include "case/case.hpp"
#include "inverse/problem/misfit.hpp"
#include "inverse/voids/void_report.hpp"
#include "parallel/log.hpp"

namespace backheat {

/// Refuses limits on voids in a case that has no map to find them in.
void check_void_limits(const Case& setup, const Model& model);

/// Adds a report for each interface whose resistance or conductance is a field, unless it has one.
/// The misfit is at the search's answer. Collective.
void add_void_reports(const Case& setup, Misfit& misfit, double effective_dof,
                      std::vector<VoidReport>& reports, const std::function<void()>& after_each,
                      Log& log);

}  // namespace backheat
