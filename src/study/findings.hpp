#pragma once

#include <map>

#include "inverse/uncertainty/markov_chain.hpp"
#include "inverse/uncertainty/summary.hpp"
#include "inverse/voids/void_report.hpp"
#include "model/unknowns.hpp"
#include "parallel/archive.hpp"

namespace backheat {

/// What has been learnt of an answer since its search ended. A checkpoint keeps it, so that a
/// resumed run does only what is left.
struct Findings {
  /// Collective.
  void archive(Archive& archive, const Unknowns& unknowns);

  std::vector<MarkovChain> chains;

  bool has_error_bars = false;  ///< whether that step is over, and all that follows here is set
  std::optional<std::vector<ErrorBar>> bars;  ///< of the owned values
  std::vector<ErrorBar> functional_bars;      ///< of the derived values, and then of the totals
  Matrix scatter;                             ///< as in ErrorBars
  Matrix draws;                               ///< from the chains, in SI
  double effective_dof = 0.0;
  Vector singular_values;
  UncertaintySummary uncertainty;

  std::vector<VoidReport> voids;
};

}  // namespace backheat
