#pragma once

#include "inverse/uncertainty/posterior.hpp"
#include "inverse/uncertainty/summary.hpp"

// The sentences that say what error bars rest on. Every call is collective.
namespace backheat {

/// `widenings` are the reasons for which they are wider than the stated noise gives.
void describe_basis(const Misfit& misfit, const InverseSection& settings,
                    const std::vector<std::string>& widenings, UncertaintySummary& uncertainty);

/// What the data decide under a prior, and how finely. `effective_dof` is that of the fit.
void describe_information(const Variables& variables, const Regulariser& prior,
                          const Posterior& posterior, double effective_dof,
                          UncertaintySummary& uncertainty);

}  // namespace backheat
