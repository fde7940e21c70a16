#pragma once

#include "inverse/uncertainty/error_bars.hpp"
#include "inverse/uncertainty/markov_chain.hpp"
#include "study/backend.hpp"

// inverse.posterior = "sample". Every call is collective.
namespace backheat {

/// Refuses a case that asks for sampling and cannot have it.
void check_sampling(const Case& setup, const Model& model);

/// Runs the chains to their end, each on one rank with a solver of its own. They are the same on
/// every rank whenever `between_rounds` is called. Then puts the error bars that their draws give
/// in place of the linear ones, and returns the draws in SI: a column for each label. `functionals`
/// are those of the error bars.
Matrix sample_posterior(const Case& setup, const Misfit& misfit, const Matrix& functionals,
                        std::vector<MarkovChain>& chains, ErrorBars& bars,
                        const std::function<void()>& between_rounds, Log& log);

/// Whether the chains agree, and have enough independent draws, for their intervals to hold.
bool have_mixed(const ChainSummary& chains);

}  // namespace backheat
