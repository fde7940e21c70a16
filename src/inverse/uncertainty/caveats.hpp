#pragma once

#include <string>
#include <vector>

#include "inverse/problem/misfit.hpp"
#include "inverse/problem/regulariser.hpp"
#include "inverse/uncertainty/error_bars.hpp"

// Sentences on the values that the data do not set, at the misfit's point. Each names its unknowns
// by PATH. Every call is collective.
namespace backheat {

/// Values that rest on a bound.
std::vector<std::string> bounded_values(const Misfit& misfit);

/// Values that the data have pulled far from their priors.
std::vector<std::string> strained_priors(const Misfit& misfit);

/// Values that the penalty alone sets, from the resolution of each.
std::vector<std::string> unseen_values(const Variables& variables, const Regulariser& regulariser,
                                       const Vector& resolution);

/// Single values whose intervals span more than a factor of ten.
std::vector<std::string> undetermined_values(const Misfit& misfit,
                                             const std::vector<ErrorBar>& bars);

/// Values at the ends of whose intervals the predictions are far from linear. It takes a few
/// solves, and comes back to the point.
std::vector<std::string> poorly_linearised(Misfit& misfit, const SmallPosterior& posterior,
                                           const std::vector<std::string>& labels);

struct Identifiability {
  std::vector<std::string> warnings;
  /// How many combinations of the values the data can tell apart, unless a penalty acts.
  std::optional<std::int64_t> directions;
};

/// Finds the unknowns that have no effect on the data, or whose effects look alike. A field or a
/// history under a penalty takes part through its mean, and through what it adds to the others'
/// `deviations` (owned, in SI) if those are known.
Identifiability identifiability(Misfit& misfit, const Regulariser& regulariser,
                                const std::optional<Vector>& deviations = {});

}  // namespace backheat
